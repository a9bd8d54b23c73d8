"""The spectral method at its published size: 53,000 points, 12 horizons, one hold-out fit.

Every subcomponent and horizon has its own 3-6-1 network, as published. It runs on one core.
"""

import time

import click
import numpy as np
from threadpoolctl import threadpool_limits

import searchlab
from searchlab.space.overrides import overridden
from searchlab.wind.data.fleet import Fleet
from searchlab.wind.evaluation.folds import usable_cutoffs
from searchlab.wind.models.spectral import Spectral
from searchlab.wind.search.problem import Problem
from searchlab.wind.search.settings import SearchSettings

POINTS = 53_000


@click.command(help=__doc__)
@click.argument("data")
@click.option("--restarts", default=1, show_default=True)
@click.option("--epochs", default=25, show_default=True, help="The most; training may stop early.")
def main(data: str, restarts: int, epochs: int) -> None:
    family = Spectral()
    series = searchlab.read_series(searchlab.read_series(data).values.iloc[:POINTS])
    problem = Problem.of(
        Fleet.of(series), family, SearchSettings(horizon=tuple(range(1, 13)), test_size=1 / 3)
    )
    setting = {**family.presets["paper"], "restarts": restarts, "epochs": epochs}
    candidate = overridden(family.space, setting).sample(np.random.default_rng(0))
    whole, started = problem.encoding.encode(series), time.perf_counter()
    with threadpool_limits(1):
        state = family.fit(
            candidate,
            problem.training.data.sites[0],
            usable_cutoffs(problem.training.data.sites[0]),
        )
        forecasts = family.predict(candidate, state, whole)
    ours, persistence = (
        np.nanmean(np.abs(each - whole.targets)[problem.test_cutoffs])
        for each in (forecasts, whole.values[:, None])
    )
    print(
        f"{len(series):,} points, {len(state['groups'][0]['parts'])} subcomponents, {restarts} "
        f"restarts of at most {epochs} epochs: {time.perf_counter() - started:.0f} s, "
        f"test MAE {1 - ours / persistence:.1%} below persistence"
    )


if __name__ == "__main__":
    main()
