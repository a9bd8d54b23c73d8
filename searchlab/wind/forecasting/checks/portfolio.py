"""Checks of a new site's inputs, and of a vendor's deliveries."""

from collections.abc import Iterator

import numpy as np

from searchlab.support.arrays import Ints, Mask
from searchlab.wind.evaluation.dataset import Dataset
from searchlab.wind.evaluation.encoding import Encoding
from searchlab.wind.evaluation.windows import trailing_sum
from searchlab.wind.forecasting.checks.finding import Finding
from searchlab.wind.forecasting.steps.vendor_blend import Vendor

ABOVE_CAPACITY = 1.1


def of_new_site(site: Dataset, own: Encoding, delivered: Mask) -> Iterator[Finding]:
    yield Finding(
        "weather_uncovered",
        np.asarray((delivered & ~site.covered).any(axis=1)),
        "The weather of this new site lacks some of the times. For those it gets the other "
        "sites' mean share of their capacities.",
    )
    yield Finding(
        "target_out_of_range",
        trailing_sum(site.observed > ABOVE_CAPACITY, 7 * site.day) > 0,
        f"{own.target!r} has lately been above the capacity of {own.capacity:g} that --new-sites "
        "gives. Forecasts stop at that capacity, so correct it or the unit.",
    )


def of_vendor(vendor: Vendor, cutoffs: Ints, delivered: Mask) -> Iterator[Finding]:
    """`delivered` says, by row and horizon, what the forecasts cover."""
    forecasts, is_tried, is_unusual = vendor

    def at_any_horizon(holds: Mask) -> Mask:
        by_row = np.zeros(len(delivered), bool)
        by_row[cutoffs] = (holds & delivered[cutoffs]).any(axis=1)
        return by_row

    yield Finding(
        "vendor_absent",
        at_any_horizon(np.isnan(forecasts)),
        "The vendor's delivery is missing or late for some of the times, or has impossible values. "
        "Those times have the model's own forecast alone.",
    )
    yield Finding(
        "vendor_unusual",
        at_any_horizon(is_unusual),
        "The vendor's delivery lies much farther from the model's own forecast than usual. It was "
        "blended in all the same, so check it.",
    )
    yield Finding(
        "vendor_untried",
        at_any_horizon(~np.isnan(forecasts) & ~is_tried),
        "Few of the vendor's earlier forecasts have been observed, so its weight is unsure. Give "
        "its past deliveries too.",
    )
