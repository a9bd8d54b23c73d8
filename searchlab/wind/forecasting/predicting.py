"""A fitted model's forecasts in the data's unit, and what its earlier ones say about them."""

from typing import NamedTuple

import numpy as np

from searchlab.arrays import Floats, Ints
from searchlab.wind.data.fleet import TOTAL
from searchlab.wind.evaluation.fleet_data import FleetData
from searchlab.wind.evaluation.horizons import at_horizons
from searchlab.wind.evaluation.quantiles import interpolated
from searchlab.wind.forecasting.fallback import without_weather
from searchlab.wind.forecasting.fitted import Fitted
from searchlab.wind.forecasting.quantiles import stops


class Prediction(NamedTuple):
    values: dict[str, Floats]
    """By site: for each origin and horizon, the point and then the quantiles."""
    error_ratios: list[Floats]
    """By site: for each origin, the recent errors over the usual ones. Empty without a baseline."""
    stopped_for: list[Ints]
    """By site: for each origin, the steps for which the output has been held down."""


def predicted(fitted: Fitted, data: FleetData, origins: Ints) -> Prediction:
    forgotten = 0
    if fitted.model.memory:
        # Older rows cannot change the result, and would only make it slower.
        reach = 2 * (fitted.memory or 0) + fitted.model.error_reach(data)
        forgotten = max(0, int(origins[0]) - reach)
    return _predicted(fitted, data.since(forgotten), origins - forgotten)


def _predicted(fitted: Fitted, data: FleetData, wanted: Ints) -> Prediction:
    model, fallback, encoding = fitted.model, fitted.fallback, fitted.encoding
    origins = model.origins_read(data, wanted)
    forecast = model.predict(data, origins, wanted[0])
    points, places = forecast.point.copy(), origins.searchsorted(wanted)
    uncovered = ~np.array([site.covered[origins] for site in data.sites])
    if fallback and uncovered.any():
        plain = without_weather(data)
        other = fallback.predict(plain, origins, wanted[0])
        points[uncovered] = other.point[uncovered]
    points = np.clip(points, *model.ensemble.limits)
    result, widths = Prediction({}, [], []), []
    for place, (name, own) in enumerate(encoding.sites.items()):
        site, quantiles = data.sites[place], model.quantiles(forecast, origins, data, place)
        if fallback and uncovered[place].any():
            instead = fallback.quantiles(other, origins, plain, place)
            quantiles[uncovered[place]] = instead[uncovered[place]]
        quantiles, stopped = quantiles[places], stops.stopped_for(points[place], origins, site)
        result.stopped_for.append(stopped[wanted])
        if fitted.baseline:
            quantiles = stops.reaching_down(quantiles, data.levels, wanted, site, stopped)
            usual = fitted.baseline.errors[place]
            result.error_ratios.append(usual.ratios(points[place], origins, site)[wanted])
        is_median = fitted.recipe.fitness == "pinball"
        point = quantiles[..., data.levels.index(0.5)] if is_median else points[place, places]
        point = at_horizons(point, data.horizons, own.horizons)
        scaled = np.dstack([point, _as_asked(fitted, quantiles, data)])
        result.values[name] = np.clip(own.scale.undo(scaled), *own.bounds)
        widths.append(own.scale.span * (quantiles[..., -1] - quantiles[..., 0]))
    if fitted.total:
        quantiles = fitted.total.quantiles(points, origins, data, encoding)[places]
        if fitted.dependence:
            least = fitted.dependence.width_of_sum(np.array(widths))
            quantiles = fitted.total.widened_for_silence(quantiles, least, wanted, data)
        total = np.sum([own[..., 0] for own in result.values.values()], axis=0)
        bounds = np.sum([own.bounds for own in encoding.sites.values()], axis=0)
        quantiles = np.clip(_as_asked(fitted, quantiles, data), *bounds)
        result.values[TOTAL] = np.dstack([total, quantiles])
    return result


def _as_asked(fitted: Fitted, quantiles: Floats, data: FleetData) -> Floats:
    """At all the horizons and levels that were asked for, from those that were fitted."""
    everywhere = at_horizons(quantiles, data.horizons, fitted.encoding.first.horizons)
    return interpolated(everywhere, data.levels, fitted.recipe.quantiles)
