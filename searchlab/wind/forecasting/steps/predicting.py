"""Step 3 of a forecast: running the model, and turning its scaled output into the data's unit."""

from typing import NamedTuple

import numpy as np

from searchlab.support.arrays import Floats, Ints
from searchlab.wind.data.fleet import TOTAL, Fleet
from searchlab.wind.evaluation.fleet_data import FleetData
from searchlab.wind.evaluation.horizons import at_horizons
from searchlab.wind.evaluation.quantiles import interpolated
from searchlab.wind.forecasting.fitted_model import FittedModel
from searchlab.wind.forecasting.predictors.without_weather import without_weather
from searchlab.wind.forecasting.quantiles import stops
from searchlab.wind.forecasting.steps.known import Known


class Prediction(NamedTuple):
    fleet: Fleet
    """The sites as the model read them, which is as whole farms."""
    data: FleetData
    """The same, scaled."""
    values: dict[str, Floats]
    """By site: for each cutoff and horizon, the point and then the quantiles."""
    error_ratios: list[Floats]
    """By site: for each cutoff, the recent errors over the usual ones. Empty without a baseline."""
    stopped_for: list[Ints]
    """By site: for each cutoff, the steps for which the output has been held down."""


def predict(model: FittedModel, known: Known) -> Prediction:
    """Each site's forecasts from the cutoffs, for the whole farm and in the data's unit."""
    fleet, cutoffs, forgotten = model.prepared(known.fleet), known.cutoffs, 0
    data = model.encoded(fleet, cutoffs[-1] + 1, cutoffs[0])
    if model.model.memory:
        # Older rows cannot change the result, and would only make it slower.
        reach = 2 * (model.memory or 0) + model.model.error_reach(data)
        forgotten = max(0, int(cutoffs[0]) - reach)
    return Prediction(fleet, data, *_predicted(model, data.since(forgotten), cutoffs - forgotten))


def _predicted(
    fitted: FittedModel, data: FleetData, wanted: Ints
) -> tuple[dict[str, Floats], list[Floats], list[Ints]]:
    model, fallback, encoding = fitted.model, fitted.fallback, fitted.encoding
    cutoffs = model.cutoffs_read(data, wanted)
    forecast = model.predict(data, cutoffs, wanted[0])
    points, places = forecast.point.copy(), cutoffs.searchsorted(wanted)
    uncovered = ~np.array([site.covered[cutoffs] for site in data.sites])
    if fallback and uncovered.any():
        plain = without_weather(data)
        other = fallback.predict(plain, cutoffs, wanted[0])
        points[uncovered] = other.point[uncovered]
    points = np.clip(points, *model.ensemble.limits)
    values, error_ratios, stopped_for, widths = {}, [], [], []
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
        point = at_horizons(point, data.horizons, own.horizons)
        scaled = np.dstack([point, _as_asked(fitted, quantiles, data)])
        values[name] = np.clip(own.scale.undo(scaled), *own.bounds)
        widths.append(own.scale.span * (quantiles[..., -1] - quantiles[..., 0]))
    if fitted.total:
        quantiles = fitted.total.quantiles(points, cutoffs, data, encoding)[places]
        if fitted.dependence:
            least = fitted.dependence.width_of_sum(np.array(widths))
            quantiles = fitted.total.widened_for_silence(quantiles, least, wanted, data)
        total = np.sum([own[..., 0] for own in values.values()], axis=0)
        bounds = np.sum([own.bounds for own in encoding.sites.values()], axis=0)
        quantiles = np.clip(_as_asked(fitted, quantiles, data), *bounds)
        values[TOTAL] = np.dstack([total, quantiles])
    return values, error_ratios, stopped_for


def _as_asked(fitted: FittedModel, quantiles: Floats, data: FleetData) -> Floats:
    """At all the horizons and levels that were asked for, from those that were fitted."""
    everywhere = at_horizons(quantiles, data.horizons, fitted.encoding.first.horizons)
    return interpolated(everywhere, data.levels, fitted.recipe.quantiles)
