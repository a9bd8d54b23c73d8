"""GeneticSampler beside TPE when trials fail: by chance, in a burst, or because of the parameters.

The loss is a bowl, and a figure is the median over the seeds of the regret after 80 trials.
"""

import math
from collections.abc import Callable
from typing import Any

import click
import numpy as np
import optuna
from threadpoolctl import threadpool_limits

from common import quick_option
from searchlab.optuna import GeneticSampler
from searchlab.support.arrays import Floats

Fails = Callable[[Floats, int, float], bool]
"""From a point, the trial's number and a random number between 0 and 1."""

CASES: dict[str, tuple[Fails, float]] = {
    "10% by chance": (lambda point, number, luck: luck < 0.1, 0),
    "30% by chance": (lambda point, number, luck: luck < 0.3, 0),
    "50% by chance": (lambda point, number, luck: luck < 0.5, 0),
    "the first 20": (lambda point, number, luck: number < 20, 0),
    "20 midway": (lambda point, number, luck: 15 <= number < 35, 0),
    "optimum on the border": (lambda point, number, luck: point[0] > -1, 4),
    "on a slanted border": (lambda point, number, luck: point[0] + point[1] > 0, 2),
    "border and 20% by chance": (lambda point, number, luck: point[0] > -1 or luck < 0.2, 4),
    "far from the optimum": (lambda point, number, luck: point[0] < -1 or point[1] > 3, 0),
}
"""Each with the least loss that does not fail."""


def regret(sampler: Any, case: str, dimensions: int, seed: int, trials: int) -> float:
    (fails, least), rng = CASES[case], np.random.default_rng(seed)

    def loss(trial: optuna.Trial) -> float:
        point = np.array([trial.suggest_float(f"x{k}", -5, 5) for k in range(dimensions)])
        return math.nan if fails(point, trial.number, rng.random()) else np.sum((point - 1) ** 2)

    study = optuna.create_study(sampler=sampler(seed=seed))
    study.optimize(loss, trials)
    return min(each.value for each in study.trials if each.value is not None) - least


@click.command(help=__doc__)
@click.option("--seeds", default=9, show_default=True)
@quick_option
def main(seeds: int, quick: bool) -> None:
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    seeds, trials = (1, 24) if quick else (seeds, 80)
    with threadpool_limits(1):
        for case in CASES:
            figures = [
                np.median([regret(sampler, case, dimensions, s, trials) for s in range(seeds)])
                for dimensions in (2, 6)
                for sampler in (GeneticSampler, optuna.samplers.TPESampler)
            ]
            text = "{:.2g} against {:.2g} in 2 dimensions, {:.2g} against {:.2g} in 6"
            print(f"{case}: {text.format(*figures)}", flush=True)


if __name__ == "__main__":
    main()
