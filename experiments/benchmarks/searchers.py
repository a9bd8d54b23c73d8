"""GeneticSearch beside Optuna's samplers: on scikit-learn models, with noise, and in batches.

Each figure is the regret of the best trial so far over random search's, as a geometric mean over
the problems and seeds. Lower is better. GPSampler joins in where PyTorch is installed. Every
searcher is driven through Tune's Searcher interface, and Ray is not started.
"""

import time
import warnings
from collections.abc import Callable, Iterator
from importlib.util import find_spec
from typing import Any, NamedTuple

import click
import numpy as np
import optuna
import pandas as pd
from ray import tune
from ray.tune.search.optuna import OptunaSearch
from sklearn import datasets, model_selection, pipeline, preprocessing, svm, tree
from sklearn.kernel_ridge import KernelRidge
from threadpoolctl import threadpool_limits

from common import quick_option
from searchlab.tune import GeneticSearch

SEARCHERS: dict[str, Callable[[int], Any]] = {
    "guided": lambda seed: GeneticSearch(seed=seed),
    "tpe": lambda seed: OptunaSearch(sampler=optuna.samplers.TPESampler(seed=seed)),
    "cma-es": lambda seed: OptunaSearch(sampler=optuna.samplers.CmaEsSampler(seed=seed)),
    "gp": lambda seed: OptunaSearch(sampler=optuna.samplers.GPSampler(seed=seed)),
    "random": lambda seed: OptunaSearch(sampler=optuna.samplers.RandomSampler(seed=seed)),
}


class Task(NamedTuple):
    space: dict[str, Any]
    loss: Callable[[dict[str, Any]], float]
    optimum: float | None = None
    """Where it is unknown, the best that any searcher found stands in."""


def functions() -> Iterator[Task]:
    """Four classics in six dimensions, rotated and moved off the centre."""
    rng, space = np.random.default_rng(0), {f"x{k}": tune.uniform(-5, 5) for k in range(6)}
    shapes: list[Callable[[Any], float]] = [
        lambda z: z**2 @ np.logspace(0, 2, 6),
        lambda z: (100 * ((z[:-1] + 1) ** 2 - z[1:] - 1) ** 2 + z[:-1] ** 2).sum(),
        lambda z: (z**2 + 10 - 10 * np.cos(2 * np.pi * z)).sum(),
        lambda z: np.abs(z).max(),
    ]
    for shape in shapes:
        turn, centre = np.linalg.qr(rng.normal(size=(6, 6)))[0], rng.uniform(-3, 3, 6)

        def loss(config: dict[str, Any], own: Any = (shape, turn, centre)) -> float:
            return float(own[0](own[1] @ ([config[name] for name in space] - own[2])))

        yield Task(space, loss, 0.0)


def models() -> Iterator[Task]:
    """Three-fold errors of regressors on scikit-learn's bundled data."""
    kernel = {"gamma": tune.loguniform(1e-5, 10), "kernel": tune.choice(["rbf", "sigmoid"])}
    spaces = {
        svm.SVR: kernel | {"C": tune.loguniform(1e-2, 1e2), "epsilon": tune.loguniform(1e-3, 1)},
        KernelRidge: kernel | {"alpha": tune.loguniform(1e-5, 100), "coef0": tune.uniform(-2, 2)},
        tree.DecisionTreeRegressor: {
            "max_depth": tune.randint(1, 16),
            "min_samples_leaf": tune.lograndint(1, 60),
            "max_features": tune.uniform(0.1, 1),
            "ccp_alpha": tune.loguniform(1e-5, 0.1),
            "random_state": 0,
        },
    }
    folds = model_selection.KFold(3, shuffle=True, random_state=0)
    for load in (datasets.load_diabetes, datasets.load_wine):
        inputs, raw = load(return_X_y=True)
        target = preprocessing.scale(raw)
        for kind, space in spaces.items():

            def loss(config: dict[str, Any], own: Any = (kind, inputs, target)) -> float:
                model = pipeline.make_pipeline(preprocessing.StandardScaler(), own[0](**config))
                forecast = model_selection.cross_val_predict(model, *own[1:], cv=folds)
                return float(np.mean((forecast - own[2]) ** 2))

            yield Task(space, loss)


def chosen(
    task: Task, searcher: Any, budget: int, at_once: int, noise: float
) -> tuple[float, float]:
    """The true loss of the trial that looked best, and the searcher's own seconds a trial."""
    searcher.set_search_properties("loss", "min", task.space)
    rng, seen, seconds = np.random.default_rng(0), [], 0.0
    constants = {name: value for name, value in task.space.items() if isinstance(value, int)}
    for first in range(0, budget, at_once):
        trials, started = [str(k) for k in range(first, first + at_once)], time.perf_counter()
        configs = [searcher.suggest(trial) for trial in trials]
        seconds += time.perf_counter() - started
        for trial, config in zip(trials, configs, strict=True):
            true = task.loss(config | constants)
            seen.append((true * np.exp(noise * rng.standard_normal()), true))
            searcher.on_trial_complete(trial, {"loss": seen[-1][0]})
    return min(seen)[1], seconds / budget


def regrets(tasks: list[Task], names: list[str], seeds: int, *setting: Any) -> pd.DataFrame:
    logs, times = [], []
    for task in tasks:
        found = np.array(
            [[chosen(task, SEARCHERS[n](s), *setting) for n in names] for s in range(seeds)]
        )
        losses = found[..., 0]
        # A tenth of a per cent is added to an unknown optimum, so that no regret is zero.
        optimum = 0.999 * losses.min() if task.optimum is None else task.optimum
        logs.append(np.log(losses - optimum + 1e-9).mean(axis=0))
        times.append(1000 * found[..., 1].mean(axis=0))
    ratios = np.exp(np.mean(logs, axis=0) - np.mean(logs, axis=0)[-1])
    return pd.DataFrame([ratios, np.mean(times, axis=0)], ["regret", "ms a trial"], names)


def cost_over_a_long_search(trials: int) -> None:
    task, searcher = list(functions())[2], GeneticSearch(seed=0)
    times = [chosen(task, searcher, trials // 10, 4, 0.0)[1] for _ in range(10)]
    print(f"Over {trials} trials, ms a trial in each tenth:", (1000 * np.array(times)).round(1))


@click.command(help=__doc__)
@click.option("--seeds", default=5, show_default=True)
@click.option("--long", default=10_000, show_default=True, help="Trials in the long search.")
@quick_option
def main(seeds: int, long: int, quick: bool) -> None:
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    names = [name for name in SEARCHERS if name != "gp" or find_spec("torch")]
    settings = {
        "scikit-learn models, 48 trials, 4 at a time": (models, 48, 4, 0.0),
        "functions, 96 trials, 4 at a time": (functions, 96, 4, 0.0),
        "the same with 20% noise": (functions, 96, 4, 0.2),
        "96 trials, 16 at a time": (functions, 96, 16, 0.0),
        "192 trials, 64 at a time": (functions, 192, 64, 0.0),
    }
    with threadpool_limits(1), warnings.catch_warnings(action="ignore"):
        for title, (tasks, trials, at_once, noise) in settings.items():
            own = list(tasks())
            if quick:
                own, seeds, trials, at_once, long = own[:1], 1, 12, 4, 40
            print(f"{title}\n{regrets(own, names, seeds, trials, at_once, noise).round(3)}\n")
        cost_over_a_long_search(long)


if __name__ == "__main__":
    main()
