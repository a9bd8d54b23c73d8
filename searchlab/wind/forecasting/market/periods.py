"""Turning a table of forecasts from the model's periods into a market's."""

import math

import numpy as np
import pandas as pd

from searchlab.exceptions import InputError
from searchlab.wind.data.columns import QUANTILES
from searchlab.wind.data.fleet import TOTAL
from searchlab.wind.data.series import describe_step

LOWEST, HIGHEST = "lowest", "highest"
"""The columns that bound a row's values, until it is published."""
ADDITIVE = r"^(forecast|mean|scenario\d+)$"


def in_periods(
    table: pd.DataFrame, step: pd.Timedelta, length: pd.Timedelta, *, has_total: bool
) -> pd.DataFrame:
    """The table with periods of `length`, which begin on the local clock's multiples of it.

    Its rows are in the order of site, origin and time.
    """
    if length == step:
        return table
    phase = _past_a_multiple(table["time"], length).iloc[0]
    shared = pd.Timedelta(
        seconds=math.gcd(*(round(t.total_seconds()) for t in (step, length, phase)))
    )
    table = _split(table, step, step // shared, has_total) if shared < step else table
    table = _joined(table, length, length // shared) if shared < length else table
    if table.empty:
        raise InputError(
            f"No whole period of {describe_step(length)} lies within the horizons. Choose a "
            "shorter --deliver-step, or a model that forecasts every step."
        )
    return table.assign(horizon=-((table["origin"] - table["time"]) // length))


def _past_a_multiple(times: pd.Series, length: pd.Timedelta) -> pd.Series:
    return (times.dt.tz_localize(None) - pd.Timestamp(0)) % length


def _split(table: pd.DataFrame, step: pd.Timedelta, count: int, has_total: bool) -> pd.DataFrame:
    """Each row as `count` rows with the same mean. Forecasts slope; all else stays level."""
    slopes, places = _slopes(table, step, has_total), np.tile(np.arange(count), len(table))
    parts = table.iloc[np.arange(len(table)).repeat(count)].reset_index(drop=True)
    parts["time"] += places * (step / count)
    parts[list(slopes)] += slopes.values.repeat(count, 0) * ((places[:, None] + 0.5) / count - 0.5)
    quantiles = list(parts.filter(regex=QUANTILES))
    parts[quantiles] = np.sort(parts[quantiles].to_numpy())
    return parts


def _slopes(table: pd.DataFrame, step: pd.Timedelta, has_total: bool) -> pd.DataFrame:
    """The change across each period. It is limited so that no part passes a neighbouring period's
    value or a bound (van Leer's monotonised central slope)."""
    values, keys = table.filter(regex=f"{QUANTILES}|{ADDITIVE}"), table.filter(["site", "origin"])
    follows = (keys == keys.shift()).all(axis=1) & (table["time"].diff() == step)
    before = values.diff().where(follows, 0.0, axis=0)
    after = before.shift(-1, fill_value=0.0)
    room = np.minimum(values.sub(table[LOWEST], axis=0), values.rsub(table[HIGHEST], axis=0))
    steepest = 2 * np.minimum(np.minimum(before.abs(), after.abs()), room.clip(lower=0))
    slopes = ((before + after) / 2).clip(-steepest, steepest).where(before * after > 0, 0.0)
    if has_total:
        is_total = table["site"] == TOTAL
        additive, times = slopes.filter(regex=ADDITIVE), [table["origin"], table["time"]]
        sums = additive.where(~is_total, 0.0, axis=0).groupby(times).transform("sum")
        slopes.loc[is_total, list(additive)] = sums[is_total]
    return slopes


def _joined(table: pd.DataFrame, length: pd.Timedelta, count: int) -> pd.DataFrame:
    """The means of whole periods of `count` rows. Their quantiles are the means of the rows'."""
    starts = table.assign(time=table["time"] - _past_a_multiple(table["time"], length))
    periods = starts.groupby(list(table.filter(["site", "origin", "time"])), sort=False)
    means = periods.sum(min_count=count) / count
    return means[periods.size() == count].reset_index()[list(table)]
