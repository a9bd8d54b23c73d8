"""Two objectives, and constraints.

The GA runs beside Optuna's samplers on the ZDT problems, which have two objectives, and on test
functions whose optimum a half-space cuts off.
"""

import warnings
from collections.abc import Callable
from typing import Any

import click
import numpy as np
import optuna
from threadpoolctl import threadpool_limits

from common import quick_option
from searchlab.optuna import GeneticSampler
from searchlab.support.arrays import Floats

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


@click.command(help=__doc__)
@quick_option
def main(quick: bool) -> None:
    seeds, trials = (range(1), 14) if quick else (range(5), 100)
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


if __name__ == "__main__":
    main()
