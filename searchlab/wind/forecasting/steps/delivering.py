"""Step 5 of a forecast: a table of the delivered times, within what is available of each farm."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from searchlab.support.arrays import Floats, Mask
from searchlab.wind.data.fleet import TOTAL, Fleet
from searchlab.wind.data.issued.reading import VENDOR
from searchlab.wind.evaluation.dataset import futures
from searchlab.wind.evaluation.quantiles import (
    LEVELS_OF_A_MEAN,
    fitted_levels,
    interpolated,
    level_weights,
    quantile_name,
)
from searchlab.wind.forecasting.availability import Limits, limited
from searchlab.wind.forecasting.fitted_model import FittedModel
from searchlab.wind.forecasting.market.periods import HIGHEST, LOWEST
from searchlab.wind.forecasting.steps.known import Known
from searchlab.wind.forecasting.steps.predicting import Prediction


def deliver(
    model: FittedModel, known: Known, prediction: Prediction, asked: Sequence[float] = ()
) -> pd.DataFrame:
    """A row for each site, origin and delivered time: the forecast, its quantiles between their
    bounds, the mean and any vendor's forecast. `asked` are levels beyond the model's own."""
    fleet, cutoffs, horizons = known.fleet, known.cutoffs, model.encoding.first.horizons
    names = {
        quantile_name(level): level for level in sorted((*asked, *model.recipe.quantiles, 0.5))
    }
    limits, wanted = model.limits(fleet, cutoffs), tuple(names.values())
    values = limited(
        {name: _bounded(model, name, own, wanted) for name, own in prediction.values.items()},
        limits,
    )
    origins, times = model.schedule.origins_and_times(fleet.index[cutoffs], horizons)
    steps = -((origins - times) // fleet.step)
    stamps = pd.DataFrame({"origin": origins, "horizon": steps, "time": times})
    numbers = np.concatenate([own.reshape(len(stamps), -1) for own in values.values()])
    columns = ["forecast", LOWEST, *names, HIGHEST]
    table = pd.concat([stamps] * len(values), ignore_index=True)
    table = pd.concat([table, pd.DataFrame(numbers, columns=columns, copy=False)], axis=1)
    means = [_mean(model, n, prediction.values[n], limits.get(n)) for n in model.served.sites]
    vendors = [each.forecasts for each in prediction.vendor.values()]
    for column, sites in {"mean": means, VENDOR: vendors}.items():
        if sites:
            table[column] = np.ravel(sites + [np.sum(sites, axis=0)] * bool(model.total))
    if fleet.has_names:
        table.insert(0, "site", np.repeat(list(values), len(stamps)))
    return delivered_rows(table, model.delivered(fleet, cutoffs))


def _bounded(model: FittedModel, name: str, values: Floats, levels: tuple[float, ...]) -> Floats:
    """The point, the lower bound, the quantiles at these levels and the upper bound."""
    low, high = (np.full(values.shape[:2], each) for each in model.bounds(name))
    quantiles = interpolated(values[..., 1:], fitted_levels(model.recipe.quantiles), levels)
    return np.clip(np.dstack([values[..., 0], low, quantiles, high]), *model.bounds(name))


def _mean(model: FittedModel, name: str, values: Floats, limits: Limits | None) -> Floats:
    """A site's expected value. A model that was fitted to the squared error forecasts just that."""
    if model.recipe.fitness == "rmse":
        possible, weights = values[..., :1], np.ones(1)
    else:
        fitted, weights = fitted_levels(model.recipe.quantiles), level_weights(LEVELS_OF_A_MEAN)
        possible = interpolated(values[..., 1:], fitted, LEVELS_OF_A_MEAN)
        # The point and the median are two estimates of one thing, and their average errs less.
        possible += (values[..., :1] - values[..., [1 + fitted.index(0.5)]]) / 2
    possible = np.clip(possible, *model.bounds(name))
    return (limits.applied(possible) if limits else possible) @ weights


def with_observed(model: FittedModel, known: Known, table: pd.DataFrame) -> pd.DataFrame:
    """Adds to a delivered table what was later observed at its times."""
    fleet, cutoffs, horizons = known.fleet, known.cutoffs, model.encoding.first.horizons
    delivered = model.delivered(fleet, cutoffs)
    sites = measured(fleet, list(model.served.sites), bool(model.total)).values()
    observed = np.concatenate([futures(own, horizons)[cutoffs][delivered] for own in sites])
    table.insert(table.columns.get_loc("forecast"), "observed", observed)
    return table


def delivered_rows(table: pd.DataFrame, delivered: Mask) -> pd.DataFrame:
    """The delivered rows of a table that has each site's cutoffs and horizons in turn."""
    if delivered.all():
        return table
    return table[np.resize(delivered, len(table))].reset_index(drop=True)


def measured(fleet: Fleet, sites: list[str], with_total: bool) -> dict[str, Floats]:
    """Each site's target. The total is known only where every site is."""
    values = {name: fleet.sites[name].metered.to_numpy(float) for name in sites}
    return values | ({TOTAL: np.sum(list(values.values()), axis=0)} if with_total else {})
