"""Changing the future, and seeing whether the past's forecasts move."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from searchlab.exceptions import InputError
from searchlab.wind.auditing.fitted import FittedCandidate, change
from searchlab.wind.data.series import Series
from searchlab.wind.data.weather.runs import WeatherRuns, seconds_of
from searchlab.wind.forecasting.forecaster import Forecaster
from searchlab.wind.forecasting.training.training_data import Training
from searchlab.wind.search.problem import Problem

TOLERANCE = 1e-9
"""As a share of the training range. Below it, a difference is rounding."""
CUTS = (0.0, 0.3, 0.7)
"""Where the data is changed, as shares of the test part."""


class Leak(NamedTuple):
    steps_ahead: int
    size: float


def other_futures(problem: Problem, rng: np.random.Generator) -> dict[int, Problem]:
    """For each cut, the problem with noise after it: in all measurements, and in every weather
    run that arrives later. Known-ahead columns are left alone."""
    cutoffs, training, problems = problem.test_cutoffs, problem.training, {}
    for cut in (int(cutoffs[int(share * len(cutoffs))]) for share in CUTS):
        ahead, sites = problem.encoding.known_ahead, problem.fleet.sites
        fleet = replace(
            problem.fleet, sites={n: _altered(s, cut, ahead, rng) for n, s in sites.items()}
        )
        other = Training.of(fleet, training.rows, problem.encoding, training.recipe)
        problems[cut] = replace(problem, training=other)
    return problems


def leak_of(fitted: FittedCandidate, others: dict[int, Problem]) -> Leak:
    """How far past its cutoff the farthest-seeing forecast read, and the largest change."""
    leak = Leak(0, 0.0)
    for cut, other in others.items():
        altered = FittedCandidate(other, fitted.candidate).forecasts
        moves = change(fitted.forecasts[:, : cut + 1], altered[:, : cut + 1])
        if len(moved := np.flatnonzero(moves > TOLERANCE)):
            _check_repeatable(fitted)
            size = float(moves.max()) * fitted.problem.unit
            leak = Leak(max(leak.steps_ahead, int(cut + 1 - moved[0])), max(leak.size, size))
    return leak


def leak_of_whole_model(fitted: FittedCandidate, others: dict[int, Problem]) -> Leak:
    """The same for all that follows the family: the second stage, the quantiles and the total."""
    problem, leak = fitted.problem, Leak(0, 0.0)
    forecaster = Forecaster.trained(problem.family, [fitted.candidate], problem.training)
    cutoffs = problem.test_cutoffs

    def numbers(own: Problem) -> pd.DataFrame:
        table = forecaster.backtest(own.fleet, cutoffs).set_index("origin")
        return table.loc[:, "forecast":]

    original = numbers(problem)
    for cut, other in others.items():
        cutoff = problem.fleet.index[[cut]]
        time = problem.recipe.schedule.origins(cutoff)[0]
        moves = (numbers(other) - original).abs().max(axis=1)
        moved = moves[(moves.index <= time) & (moves > TOLERANCE * problem.unit)]
        if len(moved):
            reach = (time - moved.index.min()) // problem.fleet.step + 1
            leak = Leak(max(leak.steps_ahead, reach), max(leak.size, moved.max()))
    return leak


def _altered(series: Series, cut: int, ahead: tuple[str, ...], rng: np.random.Generator) -> Series:
    frame, now = series.frame.copy(), seconds_of(series.frame.index[cut])
    measured = frame.columns.difference(ahead)
    frame.loc[frame.index[cut + 1 :], measured] = _noise(frame[measured], len(frame) - cut - 1, rng)

    def with_other_runs(runs: WeatherRuns) -> WeatherRuns:
        values, later = runs.values.copy(), runs.arrived > now
        values.loc[later] = _noise(values, int(later.sum()), rng)
        return replace(runs, values=values)

    return replace(series, frame=frame, runs=tuple(map(with_other_runs, series.runs)))


def _noise(table: pd.DataFrame, rows: int, rng: np.random.Generator) -> np.ndarray:
    """It runs past the data's own range, so that scaling by the whole series shows as well."""
    low, high = table.min().to_numpy(float), table.max().to_numpy(float)
    return low + 1.5 * (high - low) * rng.random((rows, table.shape[1]))


def _check_repeatable(fitted: FittedCandidate) -> None:
    again = FittedCandidate(fitted.problem, fitted.candidate)
    if change(fitted.forecasts, again.forecasts).max() > TOLERANCE:
        raise InputError(
            f"{fitted.problem.family.name} gives different forecasts on the same data, so it "
            "cannot be audited. Seed its random numbers."
        )
