"""What pruning is worth in `optimize`: the regret with it, over that without, at the same cost.

Each search may spend as many steps as 20 whole trainings take. Regret is the distance from the
least loss that any search found, as a mean over the seeds. Below 1, pruning helps.
"""

import warnings
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import Any, NamedTuple

import click
import lightgbm
import numpy as np
from scipy.spatial.distance import cdist
from scipy.special import log_softmax
from threadpoolctl import threadpool_limits

import searchlab
from common import quick_option, scratch_places
from searchlab.space import Integer, Params, Real
from tuning_tasks import halves


class Task(NamedTuple):
    train: Callable[[Params], Iterator[float]]
    steps: int
    space: dict[str, Any]
    result: str = "last"


def trees(params: Params) -> Iterator[float]:
    """Boosted regression trees, which overfit unless they learn slowly."""
    inputs, targets, valid, truth = halves("friedman")
    fixed = {"verbose": -1, "num_threads": 1, "max_bin": 31, "feature_pre_filter": False}
    data = lightgbm.Dataset(inputs, targets, params=fixed)
    booster = lightgbm.Booster({**params, **fixed, "objective": "l2"}, data)
    booster.add_valid(lightgbm.Dataset(valid, truth, reference=data), "valid")
    while True:
        booster.update()
        yield booster.eval_valid()[0][2]


def annealed(params: Params) -> Iterator[float]:
    """A network under a falling learning rate. A high rate looks bad until late, and then wins."""
    inputs, labels, valid, truth = halves("digits")
    rng, width = np.random.default_rng(0), params["width"]
    first, second = rng.normal(0, 0.1, (64, width)), rng.normal(0, 0.1, (width, 10))
    for epoch in range(30):
        rate = params["rate"] * (1 + np.cos(np.pi * epoch / 30)) / 2
        for rows in rng.permutation(len(labels)).reshape(8, -1):
            seen = inputs[rows] + rng.normal(0, params["noise"], (len(rows), 64))
            hidden = np.tanh(seen @ first)
            error = (np.exp(log_softmax(hidden @ second, axis=1)) - np.eye(10)[labels[rows]]) / 50
            first -= rate * (
                seen.T @ (error @ second.T * (1 - hidden**2)) + params["decay"] * first
            )
            second -= rate * (hidden.T @ error + params["decay"] * second)
        yield -log_softmax(np.tanh(valid @ first) @ second, axis=1)[range(len(truth)), truth].mean()


def folds(params: Params) -> Iterator[float]:
    """Kernel ridge regression, whose folds differ more than its good settings do."""
    inputs, raw = halves("friedman")[:2]
    targets, scales = (
        (raw - raw.mean()) / raw.std(),
        np.repeat(list(params.values())[1:], [2, 3, 5]),
    )
    kernel = np.exp(-cdist(inputs * scales, inputs * scales, "sqeuclidean"))
    for valid in np.arange(300).reshape(10, -1):
        train = np.setdiff1d(np.arange(300), valid)[:150]
        ridge = kernel[np.ix_(train, train)] + params["ridge"] * np.eye(len(train))
        forecast = kernel[np.ix_(valid, train)] @ np.linalg.solve(ridge, targets[train])
        yield float(np.mean((forecast - targets[valid]) ** 2))


def late(params: Params) -> Iterator[float]:
    """The first two thirds of the steps say nothing about the end."""
    point = np.array(list(params.values()))
    early, final = 1 + np.sin(9 * point).mean(), np.sum((point - 0.35) ** 2)
    for step in range(1, 31):
        share = min(max(step - 20, 0) / 10, 1)
        yield (1 - share) * (early + 1 / step) + share * final


TREES = {
    "learning_rate": Real(0.005, 1, log=True),
    "num_leaves": Integer(2, 24, log=True),
    "min_data_in_leaf": Integer(2, 60, log=True),
    "feature_fraction": Real(0.2, 1),
}
NETWORK = {
    "rate": Real(1e-3, 10, log=True),
    "width": Integer(4, 48, log=True),
    "decay": Real(1e-6, 0.1, log=True),
    "noise": Real(0.01, 3, log=True),
}
KERNEL = {"ridge": Real(1e-6, 10, log=True)} | {n: Real(0.005, 2, log=True) for n in "abc"}
TASKS = {
    "trees": Task(trees, 150, TREES),
    "trees, best step": Task(trees, 150, TREES, "best"),
    "annealed network": Task(annealed, 30, NETWORK),
    "folds": Task(folds, 10, KERNEL, "mean"),
    "late": Task(late, 30, {name: Real(0, 1) for name in "abcd"}),
}


class OutOfSteps(BaseException):
    pass


def best_loss(task: Task, seed: int, trainings: int, pruning: bool) -> float:
    left = iter(range(trainings * task.steps))

    def objective(params: Params) -> Iterator[float]:
        for _, loss in zip(range(task.steps), task.train(params), strict=False):
            if next(left, None) is None:
                raise OutOfSteps
            yield loss

    with scratch_places() as places:
        options: dict[str, Any] = places | {"tracking_uri": "none", "workers": 0, "progress": False}
        options |= {"pruning": pruning, "seed": seed, "result": task.result, "budget": 10_000}
        with suppress(OutOfSteps):
            searchlab.optimize(objective, task.space, **options)
        return searchlab.Study(places["out"]).best_value


@click.command(help=__doc__)
@click.option("--seeds", default=24, show_default=True)
@quick_option
def main(seeds: int, quick: bool) -> None:
    seeds, trainings, ratios = *((2, 9) if quick else (seeds, 20)), list[float]()
    with warnings.catch_warnings(action="ignore"), threadpool_limits(1):
        for name, task in TASKS.items():
            found = [
                [best_loss(task, s, trainings, on) for s in range(seeds)] for on in (False, True)
            ]
            without, pruned = np.mean(found, axis=1) - np.min(found)
            ratios.append(pruned / without)
            print(
                f"{name}: regret {pruned:.4f} against {without:.4f}, {ratios[-1]:.2f}", flush=True
            )
    print(f"The geometric mean is {np.exp(np.log(ratios).mean()):.2f}.")


if __name__ == "__main__":
    main()
