"""Fitting a model at some horizons, and interpolating its forecasts at the others.

In ten-minute data, forecasts for 11:50 and 12:00 tomorrow are nearly the same problem.
"""

import numpy as np

from searchlab.support.arrays import Floats

LONGEST_GAP_SECONDS = 2 * 3600
"""Short enough to follow a daily cycle."""
GAP_SHARE = 0.6
"""Of the horizon before the gap, since forecasts change fastest just after the cutoff."""


def fitted_horizons(horizons: tuple[int, ...], step_seconds: float) -> tuple[int, ...]:
    """The first, the last and enough between them. Steps of an hour or more keep them all."""
    if step_seconds >= 3600:
        return horizons
    kept = [horizons[0]]
    for horizon, following in zip(horizons[1:], (*horizons[2:], np.inf), strict=False):
        if following - kept[-1] > min(GAP_SHARE * kept[-1], LONGEST_GAP_SECONDS / step_seconds):
            kept.append(horizon)
    return tuple(kept)


def at_horizons(values: Floats, fitted: tuple[int, ...], wanted: tuple[int, ...]) -> Floats:
    """`values` by cutoff and fitted horizon, at the wanted horizons. Any further axes are kept.

    Between two fitted horizons it follows a cubic whose slope at each is that of the line through
    its neighbours (a Catmull-Rom spline).
    """
    if fitted == wanted:
        return values
    known, at, unit = np.array(fitted), np.array(wanted), np.eye(len(fitted))
    places = np.arange(len(known))
    before, after = np.maximum(places - 1, 0), np.minimum(places + 1, places[-1])
    slopes = (unit[after] - unit[before]) / (known[after] - known[before])[:, None]
    left = np.minimum(known.searchsorted(at, "right"), places[-1]) - 1
    gap = np.diff(known)[left, None]
    done = (at - known[left])[:, None] / gap
    rest = 1 - done
    weights = rest**2 * ((1 + 2 * done) * unit[left] + done * gap * slopes[left])
    weights += done**2 * ((1 + 2 * rest) * unit[left + 1] - rest * gap * slopes[left + 1])
    return np.moveaxis(np.tensordot(weights, values, (1, 1)), 0, 1)
