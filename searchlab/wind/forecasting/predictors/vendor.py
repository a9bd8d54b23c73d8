"""Blending a vendor's forecast with the model's own, by their recent errors.

First the vendor's usual errors are taken off its forecast, as far as that has lately helped. Then
the result gets the weight that would lately have been best.
"""

from typing import NamedTuple

import numpy as np

from searchlab.support.arrays import Floats, Ints, Mask
from searchlab.wind.evaluation.dataset import Dataset
from searchlab.wind.evaluation.validation import mean_of_known
from searchlab.wind.evaluation.windows import last_known, trailing_mean
from searchlab.wind.forecasting.predictors.recent_cases import RecentCases, reach_of

CORRECTION_DAYS, WEIGHT_DAYS, ERROR_DAYS = 180, 45, 7
CORRECTION_PRIOR = 0.1
WEIGHTS = np.linspace(0, 1, 21)
PRIOR_DAYS = 0.3
"""A weight that rests on fewer days of errors than this is held back."""
FEWEST_DAYS = 2
FAR, LARGE_MOVE = 4, 0.1
"""Times the usual distance from the model's forecast, and a share of the training range."""


class Blend(NamedTuple):
    """All by cutoff and horizon."""

    theirs: Floats
    """The vendor's corrected forecast; NaN where it has none."""
    weight: Floats
    errors: Floats
    """Those of the model alone and those of the blend, as a first axis; NaN without the vendor."""
    is_tried: Mask
    """Whether enough of the vendor's earlier forecasts have been observed to judge it."""

    def applied(self, values: Floats, offsets: Floats, places: Ints, narrowing: Floats) -> Floats:
        """To the model's point and quantiles, with their `offsets_of`, at some of the cutoffs."""
        point, theirs = values[..., :1], self.theirs[places, :, None]
        moved = point + self.weight[places, :, None] * (theirs - point)
        blended = moved + narrowing[places, :, None] * offsets
        return np.where(np.isnan(theirs), values, blended)


def narrowing_of(errors: Floats, cases: RecentCases) -> Floats:
    """The recent errors of a blend over those of the model alone."""
    before, after = (cases.summed(np.abs(each), WEIGHT_DAYS) + 1e-9 for each in errors)
    return np.asarray(after / before)


def is_unusual(blend: Blend, ours: Floats, cases: RecentCases) -> Mask:
    """Whether the vendor moves a whole forecast much, and lies far from it for this vendor."""
    apart = np.abs(blend.theirs - ours)
    is_known = ~np.isnan(apart + cases.targets)
    usual = cases.summed(apart * is_known, WEIGHT_DAYS) / (
        cases.summed(1.0 * is_known, WEIGHT_DAYS) + 1e-9
    )
    excess = mean_of_known(apart - FAR * usual, axis=1)
    moved = mean_of_known(blend.weight * apart, axis=1)
    return np.asarray(((excess > 0) & (moved > LARGE_MOVE))[:, None] & ~np.isnan(apart))


def own_reach(site: Dataset) -> int:
    """How many steps back the blend reads the model's forecasts."""
    return 2 * reach_of(WEIGHT_DAYS, site)


def vendor_reach(site: Dataset) -> int:
    """How many steps back it reads the vendor's."""
    return own_reach(site) + reach_of(WEIGHT_DAYS + CORRECTION_DAYS + ERROR_DAYS, site)


def blend(ours: Floats, vendor: Floats, latest: Floats, cutoffs: Ints, site: Dataset) -> Blend:
    """`ours` and `vendor` are scaled forecasts by cutoff and horizon, NaN where there is none.
    `latest` is the vendor's last forecast for each row."""
    cases = RecentCases(cutoffs, site)
    errors = site.observed - latest
    (error, age), week = last_known(errors), trailing_mean(errors, ERROR_DAYS * site.day)
    recent = [error * (age < site.day), np.nan_to_num(week), site.values - 0.5]
    level = vendor - 0.5
    inputs = [np.ones(vendor.shape), level, level**2, *(each[cutoffs, None] for each in recent)]
    usual = cases.fitted(inputs, cases.targets - vendor, CORRECTION_DAYS, CORRECTION_PRIOR)
    theirs = vendor + _weight(cases, vendor, vendor + usual) * usual
    weight = _weight(cases, ours, theirs)
    own = np.where(np.isnan(theirs), np.nan, cases.targets - ours)
    is_tried = cases.summed(1.0 * ~np.isnan(own), WEIGHT_DAYS) >= FEWEST_DAYS
    return Blend(theirs, weight, np.array([own, own - weight * (theirs - ours)]), is_tried)


def _weight(cases: RecentCases, first: Floats, second: Floats) -> Floats:
    """The weight of `second` in the mix of the two that has lately had the least absolute error."""
    error, apart = cases.targets - first, second - first
    losses = [cases.summed_by_day(np.abs(error - each * apart), WEIGHT_DAYS) for each in WEIGHTS]
    days = cases.summed(1.0 * ~np.isnan(error + apart), WEIGHT_DAYS)
    # Sums that should be zero are not quite, so a tie must not be left to their last digits.
    best = np.argmin(np.round(losses, 9), axis=0)
    return np.asarray(WEIGHTS[best][cases.today] * (1 - np.exp(-days / PRIOR_DAYS)))
