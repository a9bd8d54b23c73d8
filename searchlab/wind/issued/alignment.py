"""Making forecasts and measurements mean the same periods, so that their scores are true."""

from dataclasses import replace

import numpy as np
import pandas as pd

from searchlab.support.wording import counted
from searchlab.wind.data.fleet import Fleet
from searchlab.wind.data.weather.runs import seconds_of
from searchlab.wind.notices import Notice

PADDING_SECONDS = 6 * 3600
FEWEST_DAYS, SHORTEST_HORIZON = 5, 4
LEAST_GAIN, LEAST_T = 0.03, 3.0


def without_padding(fleet: Fleet) -> tuple[Fleet, list[Notice]]:
    """The measurements without what a feed may write for times that are yet to come.

    That is any value after the clock's time, and a long run of zeros at the end of every site.
    """
    seconds, values = fleet.first.seconds, np.nan_to_num(fleet.values)
    is_padding = np.cumsum(np.any(values, axis=0)[::-1])[::-1] == 0
    if (is_padding & fleet.observed).sum() * fleet.step.total_seconds() < PADDING_SECONDS:
        is_padding[:] = False
    is_padding |= seconds > seconds_of(pd.Timestamp.now(fleet.index.tz))
    if not (count := int((is_padding & fleet.observed).sum())):
        return fleet, []
    sites = {
        name: replace(series, frame=series.frame.where(pd.Series(~is_padding, fleet.index), axis=0))
        for name, series in fleet.sites.items()
    }
    text = (
        f"The last {counted(count, 'reading')}, from {fleet.index[is_padding.argmax()]}, are zeros "
        "or lie in the future. They were taken for padding, and not scored."
    )
    return replace(fleet, sites=sites), [Notice("unscored", text)]


def moved_stamps(table: pd.DataFrame, fleet: Fleet) -> list[Notice]:
    """A notice if the forecasts fit the readings one step earlier or later clearly better.

    Two steps must fit worse again. A forecast that only trails the readings, as short ones do, fits
    the better the further back one looks.
    """
    rows = table[~table["is_total"] & ~(table["horizon"] < SHORTEST_HORIZON)]
    rows = rows[rows["site"].isin(list(fleet.sites))]
    if rows.empty:
        return []
    readings = pd.concat({name: series.metered for name, series in fleet.sites.items()})
    errors = {}
    for shift in range(-2, 3):
        keys = pd.MultiIndex.from_arrays([rows["site"], rows["time"] + shift * fleet.step])
        errors[shift] = (rows["forecast"] - readings.reindex(keys).to_numpy()).abs()
    days = pd.DataFrame(errors).dropna().groupby(rows["time"].dt.date).mean()
    if len(days) < FEWEST_DAYS or abs(best := int(days.mean().idxmin())) != 1:
        return []
    gains = days[0] - days[best]
    if gains.mean() < max(LEAST_GAIN * days[0].mean(), LEAST_T * gains.sem()):
        return []
    text = (
        f"The forecasts fit the readings one step {'later' if best > 0 else 'earlier'} "
        f"{gains.mean() / days[0].mean():.0%} better. Check whether the meter now stamps the other "
        "end of its periods, or has another clock."
    )
    return [Notice("stamps_moved", text)]
