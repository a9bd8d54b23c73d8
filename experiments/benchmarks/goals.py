"""Two objectives, constraints and pruning.

The GA runs beside Optuna's samplers on the ZDT problems, which have two objectives, and on test
functions whose optimum a half-space cuts off. For pruning, `optimize` tunes scikit-learn networks
by `partial_fit`, with and without it, at the cost of the same number of whole trainings.
"""

import warnings
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import Any

import click
import numpy as np
import optuna
from sklearn import datasets, metrics, neural_network, preprocessing
from threadpoolctl import threadpool_limits

import searchlab
from common import quick_option, scratch_places
from searchlab.arrays import Floats
from searchlab.optuna import GeneticSampler
from searchlab.space import Integer, Real

FUNCTIONS: dict[str, Callable[[Floats], float]] = {
    "sphere": lambda x: float(x @ x),
    "ellipse": lambda x: float(x**2 @ np.logspace(0, 2, len(x))),
    "griewank": lambda x: float(x @ x / 10 - np.cos(x).prod() + 1),
}
ZDT: dict[str, Callable[[Any, Any], Any]] = {
    "ZDT1": lambda first, g: g - np.sqrt(first * g),
    "ZDT2": lambda first, g: g - first**2 / g,
    "ZDT3": lambda first, g: g - np.sqrt(first * g) - first * np.sin(10 * np.pi * first),
}
"""The second loss, from the first and from `g`, which is 1 on the best front."""
NETWORK = {
    "learning_rate_init": Real(1e-5, 0.3, log=True),
    "alpha": Real(1e-6, 10, log=True),
    "beta_1": Real(0.1, 0.99),
    "batch_size": Integer(50, 400, log=True),
    "hidden_layer_sizes": Integer(4, 64, log=True),
}
EPOCHS = 20


def missed_area(second: Callable[[Any, Any], Any], kind: Any, seed: int, trials: int) -> float:
    """The area between the front that a sampler finds in 6 dimensions and the best front."""

    def losses(trial: optuna.Trial) -> tuple[float, float]:
        first, *others = (trial.suggest_float(name, 0, 1) for name in "abcdef")
        return first, second(first, 1 + 9 * np.mean(others))

    study = optuna.create_study(sampler=kind(seed=seed), directions=["minimize"] * 2)
    study.optimize(losses, trials)
    found, firsts = np.array([each.values for each in study.trials]), np.linspace(0, 1, 1001)
    # Where no trial has so low a first loss, the second counts as that of an average point.
    reached = np.where(found[:, :1] <= firsts, found[:, 1:], 5.5).min(axis=0, initial=5.5)
    return float(np.mean(reached - np.minimum.accumulate(second(firsts, 1))))


def constrained(function: Callable[[Floats], float], kind: Any, seed: int, trials: int) -> Floats:
    """The best feasible loss, and the share of the trials that broke the constraint."""
    sampler = kind(seed=seed, constraints_func=lambda trial: [4 - sum(trial.params.values())])
    study = optuna.create_study(sampler=sampler)
    study.optimize(
        lambda t: function(np.array([t.suggest_float(n, -5, 5) for n in "abcde"])), trials
    )
    losses = [each.value or 0.0 for each in study.trials if sum(each.params.values()) >= 4]
    return np.array([min(losses, default=1e3), 1 - len(losses) / trials])


class OutOfEpochs(BaseException):
    pass


def tuned(data: Any, seed: int, trainings: int, pruning: bool) -> float:
    """The best final loss within the cost of so many whole trainings."""
    order = np.random.default_rng(0).permutation(len(data[1]))[:800]
    inputs, labels = preprocessing.scale(data[0])[order], data[1][order]
    finals, left = [np.inf], iter(range(trainings * EPOCHS))

    def training(params: dict[str, Any]) -> Iterator[float]:
        network = neural_network.MLPClassifier(random_state=0, **params)
        for _ in range(EPOCHS):
            if next(left, None) is None:
                raise OutOfEpochs
            network.partial_fit(inputs[:400], labels[:400], classes=np.unique(labels))
            yield (loss := metrics.log_loss(labels[400:], network.predict_proba(inputs[400:])))
        finals.append(loss)

    with scratch_places() as places, suppress(OutOfEpochs):
        places |= {"tracking_uri": "none", "workers": 0, "pruning": pruning, "seed": seed}
        searchlab.optimize(training, NETWORK, budget=10_000, **places)
    return min(finals)


@click.command(help=__doc__)
@quick_option
def main(quick: bool) -> None:
    seeds, trials, trainings = (range(1), 14, 6) if quick else (range(5), 100, 30)
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    with warnings.catch_warnings(action="ignore"), threadpool_limits(1):
        for name, second in ZDT.items():
            for kind in (GeneticSampler, optuna.samplers.TPESampler, optuna.samplers.NSGAIISampler):
                area = np.mean([missed_area(second, kind, s, trials) for s in seeds])
                print(f"{name}, {kind.__name__}: missed area {area:.3f}")
        for name, function in FUNCTIONS.items():
            for kind in (GeneticSampler, optuna.samplers.TPESampler):
                best, broken = np.mean(
                    [constrained(function, kind, s, trials) for s in seeds], axis=0
                )
                print(f"{name}, {kind.__name__}: best feasible {best:.3f}, {broken:.0%} infeasible")
        tasks = {
            "digits": datasets.load_digits(return_X_y=True),
            "clusters": datasets.make_classification(
                800, 30, n_informative=12, n_classes=5, random_state=1
            ),
        }
        for name, data in tasks.items():
            found = np.array(
                [[tuned(data, s, trainings, on) for s in seeds] for on in (False, True)]
            )
            without, pruned = found.mean(axis=1)
            print(
                f"{name}: best loss {without:.4f} without pruning and {pruned:.4f} with it; "
                f"least {found.min():.4f}"
            )


if __name__ == "__main__":
    main()
