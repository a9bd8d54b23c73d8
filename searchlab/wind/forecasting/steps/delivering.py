"""Step 5 of a forecast: a table of the delivered times, within what is available of each farm."""

import numpy as np
import pandas as pd

from searchlab.support.arrays import Floats, Mask
from searchlab.wind.data.fleet import TOTAL, Fleet
from searchlab.wind.evaluation.dataset import futures
from searchlab.wind.evaluation.quantiles import quantile_name
from searchlab.wind.forecasting.availability import limited
from searchlab.wind.forecasting.fitted_model import FittedModel
from searchlab.wind.forecasting.steps.known import Known
from searchlab.wind.forecasting.steps.predicting import Prediction


def deliver(model: FittedModel, known: Known, prediction: Prediction) -> pd.DataFrame:
    """A row for each site, origin and delivered time, with the forecast and its quantiles."""
    fleet, cutoffs, horizons = known.fleet, known.cutoffs, model.encoding.first.horizons
    values = limited(prediction.values, model.limits(fleet, cutoffs))
    origins, times = model.schedule.origins_and_times(fleet.index[cutoffs], horizons)
    steps = -((origins - times) // fleet.step)
    stamps = pd.DataFrame({"origin": origins, "horizon": steps, "time": times})
    numbers = np.concatenate([own.reshape(len(stamps), -1) for own in values.values()])
    columns = ["forecast", *map(quantile_name, model.recipe.quantiles)]
    table = pd.concat([stamps] * len(values), ignore_index=True)
    table = pd.concat([table, pd.DataFrame(numbers, columns=columns, copy=False)], axis=1)
    if fleet.has_names:
        table.insert(0, "site", np.repeat(list(values), len(stamps)))
    return delivered_rows(table, model.delivered(fleet, cutoffs))


def with_observed(model: FittedModel, known: Known, table: pd.DataFrame) -> pd.DataFrame:
    """Adds to a delivered table what was later observed at its times."""
    fleet, cutoffs, horizons = known.fleet, known.cutoffs, model.encoding.first.horizons
    delivered = model.delivered(fleet, cutoffs)
    sites = measured(fleet, list(model.encoding.sites), bool(model.total)).values()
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
