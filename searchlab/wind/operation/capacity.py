"""A job's `capacity`, for a farm whose installed power has changed since its model was trained."""

import numpy as np
import pandas as pd

from searchlab.wind.data.capacity import Capacity, capacities
from searchlab.wind.data.fleet import TOTAL, Fleet, sites_in
from searchlab.wind.forecasting.fitted_model import FittedModel


def _stated(model: FittedModel, fleet: Fleet, capacity: Capacity) -> dict[str, float]:
    found = {} if capacity is None else capacities(fleet, capacity, len(fleet))
    return {name: own for name, own in found.items() if own and name in model.served.sites}


def has_other_capacity(model: FittedModel, fleet: Fleet, capacity: Capacity) -> bool:
    sites = model.served.sites
    return any(sites[n].capacity != own for n, own in _stated(model, fleet, capacity).items())


def within_capacity(
    table: pd.DataFrame, model: FittedModel, fleet: Fleet, capacity: Capacity
) -> pd.DataFrame:
    """The forecast with no value above the job's capacity, until a refit has learnt that."""
    if not has_other_capacity(model, fleet, capacity):
        return table
    limits = dict.fromkeys(model.served.sites, np.inf) | _stated(model, fleet, capacity)
    sites = sites_in(table)
    values = table.loc[:, "forecast":].clip(
        upper=sites.map({TOTAL: sum(limits.values())} | limits), axis=0
    )
    if model.total:
        is_total = sites == TOTAL
        for name in ("forecast", "mean"):
            sums = values[name][~is_total].groupby(table["time"]).sum()
            values.loc[is_total, name] = table["time"][is_total].map(sums)
    return table.assign(**values)
