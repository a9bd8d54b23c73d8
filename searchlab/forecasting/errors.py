"""Lining past forecasts up with the steps at which their errors became known."""

import numpy as np

from searchlab.arrays import Floats, Ints
from searchlab.evaluation.dataset import Dataset


def at_target_times(forecasts: Floats, origins: Ints, site: Dataset) -> Floats:
    """Forecasts by origin and horizon, moved to the rows that they were for; NaN elsewhere.

    Row t of the result was forecast before t, so its error is known at t and no earlier.
    """
    moved = np.full((len(site), *forecasts.shape[1:]), np.nan)
    for column, horizon in enumerate(site.horizons):
        count = origins.searchsorted(len(site) - horizon)
        moved[origins[:count] + horizon, column] = forecasts[:count, column]
    return moved
