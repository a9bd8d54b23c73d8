"""Adapting quantiles to how often they have held lately, as in adaptive conformal inference.

If the 80% interval has held only 72% of the recent observations, it is widened; if they fell
mostly on one side, it is moved. Unlike Gibbs and Candès's (2021) running sum, the count is over a
window, so that it forgets and a live forecast equals the backtest's.
"""

import numpy as np
from scipy.special import ndtri

from searchlab.support.arrays import Floats, Ints
from searchlab.wind.evaluation.dataset import Dataset
from searchlab.wind.evaluation.windows import trailing_sum
from searchlab.wind.forecasting.predictors.past_errors import at_target_times, pooled_horizons

WINDOW_DAYS, SHORTEST_WINDOW = 30, 720
PRIOR_SHARE = 0.15
"""The count starts from this share of a window in which every quantile held exactly."""
WATCHED_LEVELS = (0.1, 0.5, 0.9)
WIDENING_GAIN, MOVING_GAIN = 1.2, 0.5
"""The share of a correction that is made. Widening makes up for what the prior holds back."""


def window(site: Dataset) -> int:
    return max(SHORTEST_WINDOW, WINDOW_DAYS * site.day)


def deviation_of(quantiles: Floats, levels: tuple[float, ...]) -> Floats:
    """That of the normal distribution with the same outer quantiles."""
    lowest, highest = ndtri([levels[0], levels[-1]])
    return np.asarray((quantiles[..., -1] - quantiles[..., 0]) / (highest - lowest))


def adapted(
    quantiles: Floats, levels: tuple[float, ...], cutoffs: Ints, site: Dataset, bounds: Floats
) -> Floats:
    """One site's quantiles by cutoff, horizon and level, using errors known at each cutoff."""
    places = np.abs(np.subtract.outer(WATCHED_LEVELS, levels)).argmin(axis=1)
    places[[0, 2]] = places[[0, 2]] if places[0] < places[2] else (0, len(levels) - 1)
    watched, steps = np.array(levels)[places], window(site)
    past = at_target_times(np.clip(quantiles[..., places], *bounds), cutoffs, site)
    gap = past - site.observed[:, None, None]
    # A tie, as of a stopped turbine with a quantile of zero, says nothing either way.
    surplus = trailing_sum(np.where(np.abs(gap) > 1e-9, (gap > 0) - watched, 0.0), steps)[cutoffs]
    count = trailing_sum(~np.isnan(gap[:, :, :1]), steps)[cutoffs]
    if site.learnt.every > 1:
        surplus, count = pooled_horizons(site) @ surplus, pooled_horizons(site) @ count
    below = np.clip(watched + surplus / (count + PRIOR_SHARE * steps), 1e-4, 1 - 1e-4)
    promised, held = watched[2] - watched[0], np.maximum(below[..., 2] - below[..., 0], 0.1)
    factor = (ndtri(0.5 + promised / 2) / ndtri(0.5 + held / 2)) ** WIDENING_GAIN
    offset = (ndtri(watched) - ndtri(below)).mean(axis=2)
    shift = MOVING_GAIN * offset * deviation_of(quantiles, levels)
    median = quantiles[..., places[[1]]]
    return np.asarray(median + shift[..., None] + factor[..., None] * (quantiles - median))
