"""Step 3 of a forecast: running the model, and turning its scaled output into the data's unit."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from searchlab.support.arrays import Floats, Ints
from searchlab.wind.data.fleet import TOTAL, Fleet
from searchlab.wind.evaluation.dataset import Dataset
from searchlab.wind.evaluation.fleet_data import FleetData
from searchlab.wind.evaluation.horizons import at_horizons
from searchlab.wind.evaluation.quantiles import fitted_levels, offsets_of
from searchlab.wind.forecasting.fitted_model import FittedModel
from searchlab.wind.forecasting.predictors import new_sites, vendor
from searchlab.wind.forecasting.predictors.without_weather import without_weather
from searchlab.wind.forecasting.quantiles import stops
from searchlab.wind.forecasting.quantiles.intervals import ERROR_WINDOWS
from searchlab.wind.forecasting.steps.known import Known
from searchlab.wind.forecasting.steps.vendor_blend import SiteForecast, Vendor, with_vendor


class Prediction(NamedTuple):
    fleet: Fleet
    """The sites as the model read them, which is as whole farms."""
    data: FleetData
    """The learnt ones, scaled."""
    values: dict[str, Floats]
    """By site: for each cutoff and horizon, the point and then the fitted quantiles."""
    error_ratios: list[Floats]
    """By site: for each cutoff, the recent errors over the usual ones. Empty without a baseline."""
    stopped_for: list[Ints]
    """By site: for each cutoff, the steps for which the output has been held down."""
    new_sites: dict[str, Dataset]
    vendor: dict[str, Vendor]


class _Learnt(NamedTuple):
    sites: dict[str, SiteForecast]
    total: Floats | None
    """The quantiles of the sum, in the data's unit."""
    error_ratios: list[Floats]
    stopped_for: list[Ints]


def predict(model: FittedModel, known: Known) -> Prediction:
    """Each site's forecasts from the cutoffs, for the whole farm and in the data's unit."""
    fleet, cutoffs, served = model.prepared(known.fleet), known.cutoffs, model.served.sites
    data = model.encoded(fleet, cutoffs[-1] + 1, cutoffs[0])
    further = vendor.own_reach(data.sites[0]) if fleet.first.vendor else 0
    further = max(further, max(ERROR_WINDOWS) * data.sites[0].hour * bool(model.total))
    learnt = _learnt_sites(model, data, cutoffs, further)
    sites = {
        name: learnt.sites.get(name)
        or _new_site(model, fleet, name, data, learnt, cutoffs, further)
        for name in served
    }
    blended, vendors, narrowing = sites, dict[str, Vendor](), np.ones(1)
    if fleet.first.vendor:
        blended, vendors, narrowing = with_vendor(model, fleet, sites, cutoffs)
    values = _in_unit(model, blended)
    if model.total:
        point = np.sum([own[..., :1] for own in values.values()], axis=0)
        quantiles = point + narrowing[..., None] * _around_the_total(model, learnt, sites)
        values[TOTAL] = np.clip(np.dstack([point, quantiles]), *model.bounds(TOTAL))
    new = {name: site.data for name, site in sites.items() if name not in learnt.sites}
    return Prediction(fleet, data, values, learnt.error_ratios, learnt.stopped_for, new, vendors)


def _learnt_sites(fitted: FittedModel, whole: FleetData, rows: Ints, further: int) -> _Learnt:
    """The forecasts from these `rows`. The earlier points reach `further` back than usual."""
    model, fallback, encoding, forgotten = fitted.model, fitted.fallback, fitted.encoding, 0
    if model.memory:
        # Older rows cannot change the result, and would only make it slower.
        reach = 2 * (fitted.memory or 0) + model.error_reach(whole) + further
        forgotten = max(0, int(rows[0]) - reach)
    data, wanted, horizons = whole.since(forgotten), rows - forgotten, encoding.first.horizons
    cutoffs = model.cutoffs_read(data, wanted, further)
    forecast = model.predict(data, cutoffs, wanted[0])
    points, places = forecast.point.copy(), cutoffs.searchsorted(wanted)
    uncovered = ~np.array([site.covered[cutoffs] for site in data.sites])
    if fallback and uncovered.any():
        plain = without_weather(data)
        other = fallback.predict(plain, cutoffs, wanted[0])
        points[uncovered] = other.point[uncovered]
    points = np.clip(points, *model.ensemble.limits)
    sites, error_ratios, stopped_for, widths = {}, [], [], []
    for place, (name, own) in enumerate(encoding.sites.items()):
        site, quantiles = data.sites[place], model.quantiles(forecast, cutoffs, data, place)
        if fallback and uncovered[place].any():
            instead = fallback.quantiles(other, cutoffs, plain, place)
            quantiles[uncovered[place]] = instead[uncovered[place]]
        quantiles, stopped = quantiles[places], stops.stopped_for(points[place], cutoffs, site)
        stopped_for.append(stopped[wanted])
        if fitted.baseline:
            quantiles = stops.reaching_down(quantiles, data.levels, wanted, site, stopped)
            usual = fitted.baseline.errors[place]
            error_ratios.append(usual.ratios(points[place], cutoffs, site)[wanted])
        is_median = fitted.recipe.fitness == "pinball"
        point = quantiles[..., data.levels.index(0.5)] if is_median else points[place, places]
        values = at_horizons(np.dstack([point, quantiles]), data.horizons, horizons)
        sites[name] = SiteForecast(whole.sites[place], values, cutoffs + forgotten, points[place])
        widths.append(own.scale.span * (quantiles[..., -1] - quantiles[..., 0]))
    total = None
    if fitted.total:
        total = fitted.total.quantiles(points, cutoffs, data, encoding)[places]
        if fitted.dependence:
            least = fitted.dependence.width_of_sum(np.array(widths))
            total = fitted.total.widened_for_silence(total, least, wanted, data)
        total = at_horizons(total, data.horizons, horizons)
    return _Learnt(sites, total, error_ratios, stopped_for)


def _new_site(
    model: FittedModel,
    fleet: Fleet,
    name: str,
    data: FleetData,
    learnt: _Learnt,
    wanted: Ints,
    further: int,
) -> SiteForecast:
    """Where it has no weather, it gets the learnt sites' mean share of their capacities."""
    assert model.shared
    own = model.served.sites[name]
    site = replace(own.encode(fleet.sites[name], len(data)), learnt=data.sites[0].learnt)
    cutoffs = site.cutoffs_before(wanted, new_sites.reach(site) + further)
    made = model.shared.forecasts(data, model.encoding, site, own, cutoffs)
    values, sizes = made[cutoffs.searchsorted(wanted)], model.encoding.sites
    others = [sizes[n].scale.undo(each.values) / sizes[n].size for n, each in learnt.sites.items()]
    mean = np.mean(others, axis=0)
    values = np.where(np.isnan(values), mean + new_sites.WIDENING * (mean - mean[..., :1]), values)
    return SiteForecast(site, values, cutoffs, made[..., 0])


def _in_unit(model: FittedModel, sites: dict[str, SiteForecast]) -> dict[str, Floats]:
    every = model.every_site
    return {
        name: np.clip(every[name].scale.undo(site.values), *every[name].bounds)
        for name, site in sites.items()
    }


def _around_the_total(
    model: FittedModel, learnt: _Learnt, served: dict[str, SiteForecast]
) -> Floats:
    """The total's quantiles less its point. They were calibrated for the learnt sites, and are
    stretched by as much as new and retired ones change the width of a sum."""
    assert learnt.total is not None
    own, widths = _in_unit(model, learnt.sites), []
    for sites in (own, _in_unit(model, served)):
        bands = np.array([values[..., -1] - values[..., 1] for values in sites.values()])
        width = model.dependence_of(list(sites)).width_of_sum(bands)
        widths.append(width[..., None] + 1e-3 * model.bounds(TOTAL)[1])
    point = np.sum([values[..., :1] for values in own.values()], axis=0)
    bounds = np.sum([each.bounds for each in model.encoding.sites.values()], axis=0)
    levels = fitted_levels(model.recipe.quantiles)
    offsets = offsets_of(np.dstack([point, learnt.total]), levels, bounds)[..., 1:]
    return np.asarray(widths[1] / widths[0] * offsets)
