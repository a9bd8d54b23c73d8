"""Lining past forecasts up with the steps at which their errors became known."""

import numpy as np

from searchlab.support.arrays import Floats, Ints
from searchlab.wind.evaluation.dataset import Dataset

NEAR_HORIZONS = 0.25
"""Horizons that differ by about this share have much the same errors."""


def at_target_times(forecasts: Floats, cutoffs: Ints, site: Dataset) -> Floats:
    """Forecasts by cutoff and horizon, moved to the rows that they were for; NaN elsewhere.

    Row t of the result was forecast before t, so its error is known at t and no earlier. Only
    learnt cutoffs count, so that a forecast does not depend on which others are wanted. Nor does
    a forecast count that had no weather, since its error says nothing of those that have.
    """
    moved = np.full((len(site), *forecasts.shape[1:]), np.nan)
    counts = np.isin(cutoffs, site.cutoffs)[:, None] & (
        cutoffs[:, None] + site.horizons < len(site)
    )
    if not site.learnt.is_format_2:
        counts &= site.covered[cutoffs]
    places, columns = np.nonzero(counts)
    moved[cutoffs[places] + np.take(site.horizons, columns), columns] = forecasts[places, columns]
    return moved


def pooled_horizons(site: Dataset) -> Floats:
    """A matrix that sums each horizon with enough of its neighbours to have an error every step."""
    reach = 0 if site.learnt.is_format_2 else site.learnt.every // 2
    return np.asarray(np.abs(np.subtract.outer(site.horizons, site.horizons)) <= reach, float)


def horizon_weights(site: Dataset) -> Floats:
    """A matrix that averages each horizon with those near it, which count the less the farther."""
    horizons = np.array(site.horizons)
    width = np.maximum(NEAR_HORIZONS * horizons, site.learnt.every / 2)
    nearness = np.exp(-0.5 * ((horizons[:, None] - horizons) / width) ** 2)
    return np.asarray(nearness / nearness.sum(axis=0))
