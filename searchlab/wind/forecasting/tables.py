"""Scaled forecasts as a table in the data's unit: a row for each site, origin and horizon."""

import numpy as np
import pandas as pd

from searchlab.arrays import Floats, Ints, Mask
from searchlab.wind.data.fleet import TOTAL, Fleet
from searchlab.wind.evaluation.dataset import futures
from searchlab.wind.evaluation.quantiles import quantile_name
from searchlab.wind.forecasting.timetable import Timetable


def forecast_table(
    fleet: Fleet,
    values: dict[str, Floats],
    origins: Ints,
    horizons: tuple[int, ...],
    levels: tuple[float, ...],
    timetable: Timetable,
) -> pd.DataFrame:
    """Each site's `values` are by origin and horizon, with the point and then the quantiles."""
    last_rows, step = fleet.index[origins], fleet.step
    issued = timetable.issue_times(last_rows, step).repeat(len(horizons))
    times = last_rows.repeat(len(horizons)) + np.tile(horizons, len(origins)) * step
    stamps = pd.DataFrame({"origin": issued, "horizon": -((issued - times) // step), "time": times})
    numbers = np.concatenate([own.reshape(len(stamps), -1) for own in values.values()])
    table = pd.concat(
        [
            pd.concat([stamps] * len(values), ignore_index=True),
            pd.DataFrame(numbers, columns=["forecast", *map(quantile_name, levels)], copy=False),
        ],
        axis=1,
    )
    if fleet.has_names:
        table.insert(0, "site", np.repeat(list(values), len(stamps)))
    return table


def delivered_rows(table: pd.DataFrame, delivered: Mask) -> pd.DataFrame:
    """Of a table with each site's origins and horizons in turn."""
    if delivered.all():
        return table
    return table[np.resize(delivered, len(table))].reset_index(drop=True)


def measured(fleet: Fleet, sites: list[str], with_total: bool) -> dict[str, Floats]:
    """Each site's target. The total is known only where every site is."""
    values = {name: fleet.sites[name].metered.to_numpy(float) for name in sites}
    return values | ({TOTAL: np.sum(list(values.values()), axis=0)} if with_total else {})


def observed_later(values: dict[str, Floats], origins: Ints, horizons: tuple[int, ...]) -> Floats:
    """What was observed at the target times, row for row with `forecast_table`."""
    return np.concatenate([futures(own, horizons)[origins].ravel() for own in values.values()])


def from_observed_origins(values: dict[str, Floats], origins: Ints, horizons: int) -> Mask:
    """The rows whose site was observed at the origin. The total has every row."""
    seen = [~np.isnan(own[origins]) | (name == TOTAL) for name, own in values.items()]
    return np.concatenate(seen).repeat(horizons)
