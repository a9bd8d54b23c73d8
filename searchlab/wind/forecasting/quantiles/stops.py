"""Noticing a stop or a curtailment now: the output is flat, and far below the forecasts."""

import numpy as np

from searchlab.support.arrays import Floats, Ints
from searchlab.wind.evaluation.dataset import Dataset
from searchlab.wind.evaluation.validation import mean_of_known
from searchlab.wind.evaluation.windows import flat_for, trailing_mean
from searchlab.wind.forecasting.predictors.past_errors import at_target_times
from searchlab.wind.models.pooled.curtailment import FLAT, SHORTFALL

SHORTEST_HOURS = 6


def stopped_for(points: Floats, cutoffs: Ints, site: Dataset) -> Ints:
    """The steps for which a stop has lasted, at each row. Only weather can tell one from a calm."""
    if not site.has_weather or site.withheld is not None:
        return np.zeros(len(site), np.int64)
    expected = mean_of_known(at_target_times(points, cutoffs, site), axis=1)
    shortest, flat = SHORTEST_HOURS * site.hour, flat_for(site.observed, FLAT)
    shortfall = trailing_mean(expected - site.observed, shortest)
    return np.where((flat >= shortest) & (shortfall > SHORTFALL), flat, 0)


def reaching_down(
    quantiles: Floats, levels: tuple[float, ...], cutoffs: Ints, site: Dataset, stopped: Ints
) -> Floats:
    """The quantiles below the median allow for a stop that goes on for as long as it has lasted."""
    may_last = stopped[cutoffs, None] >= np.array(site.horizons)
    held = np.minimum(quantiles, site.values[cutoffs, None, None])
    return np.where(may_last[..., None] & np.less(levels, 0.5), held, quantiles)
