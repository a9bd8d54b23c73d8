"""Small regressions that are fitted again each day, on the forecasts that have just been observed.

They keep no state, and read a fixed span of days. So a live forecast equals a backtest's.
"""

from collections.abc import Sequence

import numpy as np

from searchlab.support.arrays import Floats, Ints
from searchlab.wind.evaluation.dataset import Dataset, futures
from searchlab.wind.evaluation.windows import fading_sum
from searchlab.wind.forecasting.predictors.past_errors import horizon_weights

FEWEST_ROWS_A_DAY = 8
"""Coarser data counts this many steps as a day, or its spans would hold too few cases."""
HALF_LIFE_SHARE = 1 / 3


def reach_of(days: int, site: Dataset) -> int:
    """How many steps back lie the earliest cutoffs that a span of `days` reads."""
    return (days + 1) * max(site.day, FEWEST_ROWS_A_DAY) + max(site.horizons)


class RecentCases:
    """One site's forecasts from `cutoffs`. All arrays are by cutoff and horizon.

    A cutoff learns from the cases whose targets lie on earlier days, and whose own cutoffs are
    among the model's learnt ones.
    """

    def __init__(self, cutoffs: Ints, site: Dataset) -> None:
        day, horizons = max(site.day, FEWEST_ROWS_A_DAY), np.array(site.horizons)
        self.targets = futures(site.observed, site.horizons)[cutoffs]
        self.targets[~np.isin(cutoffs, site.cutoffs)] = np.nan
        steps = (site.first_step + cutoffs[0]) % day + cutoffs - cutoffs[0]
        self.today = (steps + 1) // day
        known_from = (steps[:, None] + horizons) // day + 1
        self._cells = (known_from * len(horizons) + np.arange(len(horizons))).ravel()
        self._shape = known_from.max() + 1, len(horizons)
        self._pooling = horizon_weights(site) * site.learnt.every / day

    def summed(self, values: Floats, days: int) -> Floats:
        """The sum of the recent known values. A day of them counts as one."""
        return self.summed_by_day(values, days)[self.today]

    def fitted(self, inputs: Sequence[Floats], errors: Floats, days: int, prior: float) -> Floats:
        """The errors that a ridge regression on the recent ones expects. Its penalty is `prior`."""
        is_known = ~np.isnan(errors + sum(inputs))
        known = [np.where(is_known, each, 0.0) for each in inputs]
        gram = np.empty((*self._shape, len(inputs), len(inputs)))
        for row, column in zip(*np.triu_indices(len(inputs)), strict=True):
            products = self.summed_by_day(known[row] * known[column], days) + prior * (
                row == column
            )
            gram[..., row, column] = gram[..., column, row] = products
        moments = np.stack([self.summed_by_day(each * errors, days) for each in known], axis=-1)
        weights = np.linalg.solve(gram, moments[..., None])[..., 0]
        return np.asarray(sum(weights[self.today, :, k] * own for k, own in enumerate(inputs)))

    def summed_by_day(self, values: Floats, days: int) -> Floats:
        """The same by day and horizon. Each cutoff's day is in `today`."""
        sums = np.bincount(self._cells, np.nan_to_num(values).ravel(), int(np.prod(self._shape)))
        return fading_sum(sums.reshape(self._shape), HALF_LIFE_SHARE * days, days) @ self._pooling
