"""How large a site's errors were in cross-validation, to tell when they have grown too far."""

from dataclasses import dataclass

import numpy as np

from searchlab.support.arrays import Floats, Ints
from searchlab.wind.evaluation.dataset import Dataset
from searchlab.wind.evaluation.validation import mean_of_known
from searchlab.wind.evaluation.windows import trailing_mean, trailing_sum
from searchlab.wind.forecasting.predictors.past_errors import at_target_times

WINDOW_DAYS = (1, 3)
LEAST_LIMITS = (2.2, 1.7)
"""For each window. A short training period has not shown how bad ordinary days can be."""
REACHES = (2.8, 2.2)
"""A limit lies this many times as far above the median as the worst tenth begins, in logarithms."""
REACH_FOR_SITES = 0.25
"""Added for the logarithm of the number of sites, since any of them can raise a false alarm."""
FEWEST_STEPS = 8
FORECAST_BINS = 5


@dataclass(frozen=True, eq=False)
class UsualErrors:
    by_horizon: Floats
    forecasts: Floats
    factors: Floats
    """How much larger the errors are around each of `forecasts`; they are small in a calm."""
    limits: Floats
    """For each window, the ratio beyond which errors are no longer chance."""

    @classmethod
    def of(cls, out_of_fold: Floats, cutoffs: Ints, site: Dataset, sites: int) -> "UsualErrors":
        past = at_target_times(out_of_fold, cutoffs, site)
        errors = np.abs(site.measured[:, None] - past)
        by_horizon, known = np.maximum(mean_of_known(errors, axis=0), 1e-6), ~np.isnan(errors)
        if known.sum() < FORECAST_BINS:
            return cls(by_horizon, np.zeros(1), np.ones(1), np.full(len(WINDOW_DAYS), np.inf))
        bins = np.array_split(past[known].argsort(), FORECAST_BINS)
        forecasts, factors = np.array(
            [(past[known][own].mean(), (errors / by_horizon)[known][own].mean()) for own in bins]
        ).T
        usual = cls(by_horizon, forecasts, np.maximum(factors, 0.7), np.array(LEAST_LIMITS))
        for place, ratios in enumerate(usual.ratios(out_of_fold, cutoffs, site).T):
            if (ratios > 0).any():
                median, high = np.quantile(ratios[ratios > 0], (0.5, 0.9))
                reach = REACHES[place] + REACH_FOR_SITES * np.log(sites)
                usual.limits[place] = max(usual.limits[place], median * (high / median) ** reach)
        return usual

    def ratios(self, points: Floats, cutoffs: Ints, site: Dataset) -> Floats:
        """The recent errors over the usual ones, by row and window; 0 where too few are known."""
        if site.withheld is None and site.ahead_rows is None:
            points = np.where(np.isnan(site.observed[cutoffs, None]), np.nan, points)
        past = at_target_times(points, cutoffs, site)
        usual = self.by_horizon * np.interp(past, self.forecasts, self.factors)
        sizes = mean_of_known(np.abs(site.measured[:, None] - past) / usual, axis=1)
        columns = []
        for days in WINDOW_DAYS:
            steps = days * max(site.day, FEWEST_STEPS)
            is_enough = trailing_sum(~np.isnan(sizes), steps) >= steps / 2
            columns.append(np.where(is_enough, trailing_mean(sizes, steps), 0.0))
        return np.column_stack(columns)
