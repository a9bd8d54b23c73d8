"""Quantile levels, and the pinball loss."""

import numpy as np
import pandas as pd
from scipy.special import logit, ndtr, ndtri

from searchlab.support.arrays import Floats
from searchlab.wind.data.columns import QUANTILES
from searchlab.wind.data.columns import quantile_name as quantile_name
from searchlab.wind.evaluation.fleet_data import Forecast

MOST_FITTED_LEVELS = 15
FORECAST_BINS = 10
HORIZON_GROUPS = 4
CASES_AT_ONCE = 10_000
LEVELS_OF_A_MEAN = tuple(ndtr(np.linspace(-3, 3, 25)).tolist())
"""An expected value is the mean of these quantiles, with their `level_weights`."""


def levels_of(table: pd.DataFrame) -> tuple[float, ...]:
    """The levels of the quantiles that every row of a table has."""
    whole = table.filter(regex=QUANTILES).dropna(axis=1)
    return tuple(sorted(float(name[1:]) / 100 for name in whole))


def fitted_levels(levels: tuple[float, ...]) -> tuple[float, ...]:
    """The levels that models fit. Of a long list they fit some, and the rest are interpolated."""
    if len(levels) > MOST_FITTED_LEVELS:
        scores = ndtri(levels)
        wanted = np.linspace(scores[0], scores[-1], MOST_FITTED_LEVELS)
        levels = tuple(levels[k] for k in np.abs(scores - wanted[:, None]).argmin(axis=1))
    return tuple(sorted({*levels, 0.5}))


def interpolated(quantiles: Floats, fitted: tuple[float, ...], wanted: tuple[float, ...]) -> Floats:
    """Quantiles at other levels, along the last axis."""
    if wanted != fitted:
        scores = scores_of(np.array(wanted), fitted)
        quantiles = quantiles @ values_at(scores[:, None], np.eye(len(fitted)), fitted).T
    return np.maximum.accumulate(quantiles, axis=-1)


def scores_of(wanted: Floats, fitted: tuple[float, ...]) -> Floats:
    """The scores at which `values_at` gives these levels.

    Between the fitted levels they are normal scores. Beyond them they follow the logistic
    distribution, since forecast errors have heavier tails than the normal one.
    """
    knots, logits = ndtri(fitted), logit(fitted)
    below, above = (np.diff(knots) / np.diff(logits))[[0, -1]]
    inside = np.clip(wanted, fitted[0], fitted[-1])
    beyond = logit(wanted) - logit(inside)
    return np.asarray(ndtri(inside) + beyond * np.where(beyond < 0, below, above))


def offsets_of(values: Floats, levels: tuple[float, ...], bounds: Floats) -> Floats:
    """The point and the quantiles, which are the last axis, less the point.

    A quantile at a bound was cut off there, and would be too near a point that has moved away
    from it. So it takes its distance from the other side of the distribution.
    """
    offsets, scores = values - values[..., :1], np.r_[0, ndtri(levels)]
    for bound, other, wider in ((bounds[0], -1, np.minimum), (bounds[1], 1, np.maximum)):
        if scores[other]:
            mirrored = wider(offsets, offsets[..., [other]] * scores / scores[other])
            offsets = np.where(np.isclose(values, bound), mirrored, offsets)
    return offsets


def pinball(observed: Floats, quantiles: Floats, levels: tuple[float, ...]) -> Floats:
    """The loss of each quantile. The levels are the last axis of `quantiles`."""
    error = observed[..., None] - quantiles
    return np.asarray(error * (np.array(levels) - (error < 0)))


def level_weights(levels: tuple[float, ...]) -> Floats:
    """The share of all probability that lies nearest to each level."""
    return np.diff(np.r_[0, np.add(levels[1:], levels[:-1]) / 2, 1])


def pinball_by_case(forecast: Forecast, targets: Floats, levels: tuple[float, ...]) -> Floats:
    """The loss of each forecast, averaged over all probability; zero where there is no target."""
    quantiles = forecast.quantiles
    if quantiles is None:
        quantiles = _from_errors(forecast.point, targets, levels)
    return np.nan_to_num(pinball(targets, quantiles, levels) @ level_weights(levels))


def _from_errors(point: Floats, targets: Floats, levels: tuple[float, ...]) -> Floats:
    """A point plus the quantiles of the errors of similar forecasts: a quick way to score it."""
    known, errors = ~np.isnan(targets), targets - point
    quantiles = np.full((*point.shape, len(levels)), np.nan)
    if not known.any():
        return quantiles
    bins = int(np.clip(known.sum() // (100 * HORIZON_GROUPS), 1, FORECAST_BINS))
    edges = np.quantile(point[known], np.arange(1, bins) / bins)
    horizons = np.arange(point.shape[2]) * HORIZON_GROUPS // point.shape[2]
    groups = edges.searchsorted(point) * HORIZON_GROUPS + horizons
    for group in np.unique(groups[known]):
        own = known & (groups == group)
        # Centred, or the errors being scored would correct their own bias.
        spread = np.quantile(errors[own], levels) - np.median(errors[own])
        quantiles[own] = point[own][:, None] + spread
    return quantiles


def values_at(scores: Floats, quantiles: Floats, levels: tuple[float, ...]) -> Floats:
    """Normal scores by path and case, as values. `quantiles` are by case and level.

    Between the levels and beyond them, a value runs straight with its score.
    """
    knots, cases = ndtri(levels), np.arange(len(quantiles))
    below = np.clip(knots.searchsorted(scores) - 1, 0, len(knots) - 2)
    slopes = np.diff(quantiles, axis=1) / np.diff(knots)
    return np.asarray(quantiles[cases, below] + slopes[cases, below] * (scores - knots[below]))


def crps(observed: Floats, quantiles: Floats, levels: tuple[float, ...]) -> float:
    """Twice the mean pinball loss over every per cent, whichever levels were forecast."""
    every, total = np.arange(1, 100) / 100, 0.0
    for start in range(0, len(observed), CASES_AT_ONCE):
        own = slice(start, start + CASES_AT_ONCE)
        completed = values_at(ndtri(every)[:, None], quantiles[own], levels).T
        total += pinball(observed[own], completed, tuple(every)).sum()
    return float(2 * total / 100 / len(observed))
