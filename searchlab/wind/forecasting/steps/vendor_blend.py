"""A part of step 3: blending each site's forecasts with a vendor's."""

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from searchlab.support.arrays import Floats, Ints, Mask
from searchlab.wind.data.fleet import Fleet
from searchlab.wind.data.vendor import vendor_forecasts
from searchlab.wind.evaluation.dataset import Dataset
from searchlab.wind.evaluation.horizons import at_horizons
from searchlab.wind.evaluation.quantiles import fitted_levels, offsets_of
from searchlab.wind.forecasting.fitted_model import FittedModel
from searchlab.wind.forecasting.predictors import vendor
from searchlab.wind.forecasting.predictors.recent_cases import RecentCases

IMPOSSIBLE = 0.5
"""A value this share of the farm's size beyond its bounds."""


class SiteForecast(NamedTuple):
    """One site's scaled forecasts."""

    data: Dataset
    values: Floats
    """The point and the quantiles, at the wanted cutoffs and all horizons."""
    earlier: Ints
    points: Floats
    """At the `earlier` cutoffs, among which are the wanted ones, and at the data's horizons."""


class Vendor(NamedTuple):
    """A site's vendor, by cutoff and horizon."""

    forecasts: Floats
    """As delivered; NaN where there is none."""
    is_tried: Mask
    is_unusual: Mask
    """Whether it has moved the forecast far more than it lately has, over the whole delivery."""


def with_vendor(
    model: FittedModel, fleet: Fleet, sites: Mapping[str, SiteForecast], wanted: Ints
) -> tuple[dict[str, SiteForecast], dict[str, Vendor], Floats]:
    """The blended sites, their vendors, and how far the blend narrows their sum's errors."""
    blended, vendors, is_blended = {}, {}, []
    summed_errors: Floats | float = 0.0
    # The sites share their rows, and so their cutoffs.
    first = replace(next(iter(sites.values())).data, horizons=model.encoding.first.horizons)
    cutoffs = first.cutoffs_before(wanted, vendor.vendor_reach(first))
    places, limits = cutoffs.searchsorted(wanted), model.limits(fleet, cutoffs)
    for name, site in sites.items():
        own = model.served.sites[name]
        data = replace(site.data, horizons=own.horizons)
        cases = RecentCases(cutoffs, data)
        ours, is_read = np.full(cases.targets.shape, np.nan), np.isin(site.earlier, cutoffs)
        points = at_horizons(site.points[is_read], site.data.horizons, own.horizons)
        ours[cutoffs.searchsorted(site.earlier[is_read])] = points
        delivered = vendor_forecasts(fleet.sites[name], cutoffs, own.horizons)
        # One impossible value shows that the whole delivery is in another unit.
        low, high = np.add(own.bounds, np.multiply((-IMPOSSIBLE, IMPOSSIBLE), own.size))
        delivered[((delivered < low) | (delivered > high)).any(axis=1)] = np.nan
        latest = vendor_forecasts(fleet.sites[name], np.arange(len(data)), (0,))[:, 0]
        # Nobody can tell whether the vendor knew that turbines would be off.
        is_whole = limits[name].share == 1 if limits else True
        theirs = np.where(is_whole, delivered, np.nan)
        theirs, latest = (own.scale.apply(np.clip(each, *own.bounds)) for each in (theirs, latest))
        blend = vendor.blend(ours, theirs, latest, cutoffs, data)
        levels, bounds = fitted_levels(model.recipe.quantiles), own.scale.apply(model.bounds(name))
        offsets = offsets_of(site.values, levels, bounds)
        values = blend.applied(
            site.values, offsets, places, vendor.narrowing_of(blend.errors, cases)
        )
        blended[name] = site._replace(values=values)
        vendors[name] = Vendor(
            delivered[places], blend.is_tried[places], vendor.is_unusual(blend, ours, cases)[places]
        )
        summed_errors = summed_errors + own.scale.span * np.nan_to_num(blend.errors)
        is_blended.append(~np.isnan(theirs[places]))
    narrowing = vendor.narrowing_of(np.asarray(summed_errors), cases)[places]
    return blended, vendors, 1 + np.mean(is_blended, axis=0) * (narrowing - 1)
