"""Step 3 of a forecast: running the model, and turning its scaled output into the data's unit."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from searchlab.support.arrays import Floats, Ints, Mask
from searchlab.wind.data.fleet import TOTAL, Fleet
from searchlab.wind.data.vendor import vendor_forecasts
from searchlab.wind.evaluation.dataset import Dataset
from searchlab.wind.evaluation.fleet_data import FleetData
from searchlab.wind.evaluation.horizons import at_horizons
from searchlab.wind.forecasting.fitted_model import FittedModel
from searchlab.wind.forecasting.predictors import new_sites, vendor
from searchlab.wind.forecasting.predictors.without_weather import without_weather
from searchlab.wind.forecasting.quantiles import stops
from searchlab.wind.forecasting.steps.known import Known


class Vendor(NamedTuple):
    """A site's vendor, by cutoff and horizon."""

    forecasts: Floats
    """As delivered; NaN where there is none."""
    is_tried: Mask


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


class _Site(NamedTuple):
    """One site's scaled forecasts, at all horizons."""

    data: Dataset
    values: Floats
    """The point and the quantiles at the wanted cutoffs."""
    earlier: Ints
    points: Floats
    """At the `earlier` cutoffs, among which are the wanted ones, and at the data's horizons."""


class _Learnt(NamedTuple):
    sites: dict[str, _Site]
    total: Floats | None
    """The quantiles of the sum, in the data's unit."""
    error_ratios: list[Floats]
    stopped_for: list[Ints]


def predict(model: FittedModel, known: Known) -> Prediction:
    """Each site's forecasts from the cutoffs, for the whole farm and in the data's unit."""
    fleet, cutoffs, served = model.prepared(known.fleet), known.cutoffs, model.served.sites
    data = model.encoded(fleet, cutoffs[-1] + 1, cutoffs[0])
    further = vendor.own_reach(data.sites[0]) if fleet.first.vendor else 0
    learnt = _learnt_sites(model, data, cutoffs, further)
    sites, vendors = {}, {}
    for name in served:
        site = learnt.sites.get(name) or _new_site(
            model, fleet, name, data, learnt, cutoffs, further
        )
        if fleet.first.vendor:
            site, vendors[name] = _with_vendor(model, fleet, name, site, cutoffs)
        sites[name] = site
    values = _in_unit(model, sites)
    if learnt.total is not None:
        values[TOTAL] = _total(model, learnt, values)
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
        sites[name] = _Site(whole.sites[place], values, cutoffs + forgotten, points[place])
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
) -> _Site:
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
    return _Site(site, values, cutoffs, made[..., 0])


def _with_vendor(
    model: FittedModel, fleet: Fleet, name: str, site: _Site, wanted: Ints
) -> tuple[_Site, Vendor]:
    own, series = model.served.sites[name], fleet.sites[name]
    data = replace(site.data, horizons=own.horizons)
    cutoffs = data.cutoffs_before(wanted, vendor.vendor_reach(data))
    ours, places = np.full((len(cutoffs), len(own.horizons)), np.nan), cutoffs.searchsorted(wanted)
    is_read = np.isin(site.earlier, cutoffs)
    points = at_horizons(site.points[is_read], site.data.horizons, own.horizons)
    ours[cutoffs.searchsorted(site.earlier[is_read])] = points
    delivered = theirs = vendor_forecasts(series, cutoffs, own.horizons)
    if (availability := model.availability(fleet, name)).is_stated:
        # Nobody can tell whether the vendor knew of turbines that are off.
        seconds = series.seconds[cutoffs, None]
        share = availability.limits(seconds + own.step_seconds * np.array(own.horizons), seconds)[0]
        theirs = np.where(share == 1, delivered, np.nan)
    latest = vendor_forecasts(series, np.arange(len(data)), (0,))[:, 0]
    theirs, latest = (own.scale.apply(np.clip(each, *own.bounds)) for each in (theirs, latest))
    blend = vendor.blend(ours, theirs, latest, cutoffs, data).at(places)
    return site._replace(values=blend.applied(site.values)), Vendor(
        delivered[places], blend.is_tried
    )


def _in_unit(model: FittedModel, sites: dict[str, _Site]) -> dict[str, Floats]:
    every = model.every_site
    return {
        name: np.clip(every[name].scale.undo(site.values), *every[name].bounds)
        for name, site in sites.items()
    }


def _total(model: FittedModel, learnt: _Learnt, served: dict[str, Floats]) -> Floats:
    """The sum of the served sites. Its quantiles are those of the learnt sites' sum, moved and
    stretched by as much as new sites, retired ones and a vendor have changed that sum."""
    assert learnt.total is not None
    points, widths = [], []
    for sites in (_in_unit(model, learnt.sites), served):
        values = np.array(list(sites.values()))
        points.append(values[..., :1].sum(axis=0))
        own = model.dependence_of(list(sites)).width_of_sum(values[..., -1] - values[..., 1])
        widths.append(own[..., None] + 1e-3 * model.bounds(TOTAL)[1])
    quantiles = points[1] + widths[1] / widths[0] * (learnt.total - points[0])
    return np.clip(np.dstack([points[1], quantiles]), *model.bounds(TOTAL))
