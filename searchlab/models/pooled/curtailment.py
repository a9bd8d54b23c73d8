"""Finding curtailment and outages: output held flat and low while the wind is strong."""

import numpy as np

from searchlab.arrays import Floats, Mask
from searchlab.evaluation.dataset import Dataset, futures

CURVE_BINS = 20
FLAT = 0.002
"""A change between steps, as a share of the training range, below which output is held."""
SHORTFALL = 0.2
"""How far below the power curve a held spell must lie on average, in the same unit."""
SHORTEST_SPELL_HOURS = 4


def curtailed_targets(site: Dataset, rows: Mask) -> Mask:
    """By origin and horizon, the targets that say nothing about the wind's power.

    Only the targets of `rows` are read. An origin that is itself in a spell keeps its targets, if
    forecasts can see it, so that a model learns how long spells last.
    """
    flagged = np.zeros((len(site), len(site.horizons)), bool)
    if not site.ahead_levels:
        return flagged
    times = (np.flatnonzero(rows)[:, None] + site.horizons).ravel()
    output = np.full(len(site), np.nan)
    times = times[times < len(site)]
    output[times] = site.measured[times]
    if (~np.isnan(output)).sum() < 5 * CURVE_BINS:
        return flagged
    shortest = max(3, round(SHORTEST_SPELL_HOURS * site.steps_per_day / 24))
    in_spell = _spells(output, _expected(site, output), shortest)
    is_visible = in_spell & ~np.isnan(site.observed)
    return np.asarray((futures(in_spell.astype(float), site.horizons) == 1) & ~is_visible[:, None])


def _expected(site: Dataset, output: Floats) -> Floats:
    """The median output at each step's wind, which the spells themselves hardly move."""
    known = ~np.isnan(output)
    levels = site.weather_at(0)[:, list(site.ahead_levels)]
    centred = levels[known] - levels[known].mean(axis=0)
    strength = centred.T @ output[known] / (np.linalg.norm(centred, axis=0) + 1e-12)
    wind = levels[:, strength.argmax()]
    order = np.flatnonzero(known)[np.argsort(wind[known], kind="stable")]
    bins = np.array_split(order, CURVE_BINS)
    winds, outputs = np.array([(np.median(wind[b]), np.median(output[b])) for b in bins]).T
    return np.asarray(np.interp(wind, winds, outputs))


def _spells(output: Floats, expected: Floats, shortest: int) -> Mask:
    spell = np.r_[0, np.cumsum(~(np.abs(np.diff(output)) < FLAT))]
    lengths = np.bincount(spell)
    shortfalls = np.bincount(spell, np.nan_to_num(expected - output)) / lengths
    return np.asarray(((lengths >= shortest) & (shortfalls > SHORTFALL))[spell])
