"""Finding curtailment and outages: output held flat and low while the wind is strong."""

import numpy as np

from searchlab.support.arrays import Floats, Ints, Mask
from searchlab.wind.evaluation.dataset import Dataset

CURVE_BINS = 20
FLAT = 0.002
"""A change between steps, as a share of the training range, below which output is held."""
SHORTFALL = 0.2
"""How far below the power curve a held spell must lie on average, in the same unit."""
SHORTEST_SPELL_HOURS = 4


def curtailed_targets(site: Dataset, rows: Mask, cutoffs: Ints) -> Mask:
    """By one of `cutoffs` and horizon, the targets that say nothing about the wind's power.

    Only the targets of `rows` are read. A cutoff that is itself in a spell keeps its targets, if
    forecasts can see it, so that a model learns how long spells last.
    """
    is_target = np.zeros(len(site) + max(site.horizons), bool)
    for horizon in site.horizons:
        is_target[horizon : horizon + len(site)] |= rows
    output = np.where(is_target[: len(site)], site.measured, np.nan)
    if not site.ahead_levels or (~np.isnan(output)).sum() < 5 * CURVE_BINS:
        return np.zeros((len(cutoffs), len(site.horizons)), bool)
    shortest = max(3, round(SHORTEST_SPELL_HOURS * site.steps_per_day / 24))
    in_spell = _spells(output, _expected(site, output), shortest)
    is_visible = (in_spell & ~np.isnan(site.observed))[cutoffs, None]
    return np.pad(in_spell, (0, max(site.horizons)))[cutoffs[:, None] + site.horizons] & ~is_visible


def _expected(site: Dataset, output: Floats) -> Floats:
    """The median output at each step's wind, which the spells themselves hardly move."""
    known = ~np.isnan(output)
    weather = site.weather_at(0)
    wind = weather[:, site.main_wind(weather[known], output[known])]
    order = np.flatnonzero(known)[np.argsort(wind[known], kind="stable")]
    size = len(order) // CURVE_BINS
    bins = order[len(order) - size * CURVE_BINS :].reshape(CURVE_BINS, size)
    winds, outputs = np.median(wind[bins], axis=1), np.median(output[bins], axis=1)
    return np.asarray(np.interp(wind, winds, outputs))


def _spells(output: Floats, expected: Floats, shortest: int) -> Mask:
    spell = np.r_[0, np.cumsum(~(np.abs(np.diff(output)) < FLAT))]
    lengths = np.bincount(spell)
    shortfalls = np.bincount(spell, np.nan_to_num(expected - output)) / lengths
    return np.asarray(((lengths >= shortest) & (shortfalls > SHORTFALL))[spell])
