"""Moving quantiles by how often they have held lately, as in adaptive conformal inference.

If 17% of the recent observations lay above the 90% quantile, that quantile is raised. Unlike
Gibbs and Candès's (2021) running sum, the count is over a window, so that it forgets and a live
forecast equals the backtest's.
"""

import numpy as np
from scipy.special import ndtri

from searchlab.arrays import Floats, Ints
from searchlab.evaluation.dataset import Dataset
from searchlab.evaluation.windows import trailing_sum
from searchlab.forecasting.errors import at_target_times

WINDOW = 1000
"""Steps."""
PRIOR_STEPS = 300
"""The count starts from this many steps on which every quantile held exactly."""
GAIN = 1.0


def deviation_of(quantiles: Floats, levels: tuple[float, ...]) -> Floats:
    """That of the normal distribution with the same outer quantiles."""
    return (quantiles[..., -1] - quantiles[..., 0]) / (ndtri(levels[-1]) - ndtri(levels[0]))


def adapted(
    quantiles: Floats, levels: tuple[float, ...], origins: Ints, site: Dataset, bounds: Floats
) -> Floats:
    """One site's quantiles by origin, horizon and level, using errors known at each origin."""
    gap = at_target_times(np.clip(quantiles, *bounds), origins, site) - site.observed[:, None, None]
    # A tie, as of a stopped turbine with a quantile of zero, says nothing either way.
    surplus = np.where(np.abs(gap) > 1e-9, (gap > 0) - np.array(levels), 0.0)
    counted = ~np.isnan(gap[:, :, :1])
    share = trailing_sum(surplus, WINDOW) / (trailing_sum(counted, WINDOW) + PRIOR_STEPS)
    shift = GAIN * (ndtri(levels) - ndtri(np.clip(levels + share[origins], 1e-4, 1 - 1e-4)))
    return np.sort(quantiles + shift * deviation_of(quantiles, levels)[..., None], axis=2)
