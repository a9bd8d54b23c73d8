"""A vendor's forecasts of the target. Each delivery is kept as a run, like the weather's."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from searchlab.exceptions import InputError
from searchlab.support.arrays import Floats, Ints
from searchlab.support.wording import listed
from searchlab.wind.data.fleet import TOTAL, Fleet
from searchlab.wind.data.issued.reading import forecasts_in, several, tables_in
from searchlab.wind.data.issued.steps import at_step
from searchlab.wind.data.series import Series
from searchlab.wind.data.times.dates import DAY
from searchlab.wind.data.weather.runs import WeatherRuns
from searchlab.wind.notices import Notice

DELIVERIES_COMPARED = 9


def with_vendor(fleet: Fleet, source: Any) -> Fleet:
    """`fleet` with the forecasts in these files, folders or tables, which are one vendor's."""
    if not (tables := [table for each in several(source) for table in tables_in(each)]):
        return fleet
    rows, name = at_step(forecasts_in(tables, fleet), fleet), tables[0].source
    unknown = sorted({*rows["site"]} - {*fleet.sites, *fleet.left_out, TOTAL})
    rows = rows[rows["site"].isin(list(fleet.sites))]
    if rows.empty:
        raise InputError(f"{name}: It has no forecast for {listed(fleet.sites, 5) or 'the data'}.")
    rows = rows[(rows["time"] - fleet.first.seconds[0]) % fleet.step.total_seconds() == 0]
    if rows.empty:
        raise InputError(f"{name}: None of its times is the start of one of the data's periods.")
    notes = [each.prefixed(f"{table.source}: ") for table in tables for each in table.warnings]
    if unknown:
        text = f"{name}: The data has no site {listed(unknown, 10)}. Check the spelling."
        notes.append(Notice("unknown_site", text))
    if rows["origin"].isna().any():
        text = (
            f"{name}: It has forecasts without an issue time, which count as known at every "
            "origin. A test on them may look ahead, so add a column `issued`."
        )
        notes.append(Notice("vendor_undated", text))
    rows = rows.fillna({"origin": -np.inf}).sort_values(["origin", "time"])
    sites = {
        site: replace(series, vendor=_runs(rows[rows["site"] == site]))
        for site, series in fleet.sites.items()
    }
    return replace(fleet, sites=sites, warnings=(*fleet.warnings, *notes))


def _runs(rows: pd.DataFrame) -> WeatherRuns:
    return WeatherRuns(
        provider="the vendor",
        issued=rows["origin"].to_numpy(float),
        valid=rows["time"].to_numpy(float),
        values=rows[["forecast"]].reset_index(drop=True),
        delay=0.0,
    )


def vendor_forecasts(series: Series, cutoffs: Ints, horizons: tuple[int, ...]) -> Floats:
    """By cutoff and horizon, the newest forecast that had been delivered by then.

    It is NaN where there is none, and while a delivery is overdue: older ones are less accurate
    than those that the vendor was judged by.
    """
    runs, start, step = series.vendor, series.seconds[0], series.step.total_seconds()
    if runs is None or not len(runs.issued):
        return np.full((len(cutoffs), len(horizons)), np.nan)
    width = cutoffs.max() + 2
    known_from = np.clip(np.ceil((runs.arrived - start) / step - 1e-9), 0, width - 1)
    # One number orders the forecasts by their row, and then by their arrival.
    rows = np.round((runs.valid - start) / step)
    order = np.argsort(keys := rows * width + known_from, kind="stable")
    wanted = cutoffs[:, None] + horizons
    places = keys[order].searchsorted(wanted * width + cutoffs[:, None], "right") - 1
    is_known = (places >= 0) & (rows[order][places] == wanted)
    is_known &= ~_is_overdue(runs, start + step * cutoffs)[:, None]
    return np.where(is_known, runs.values["forecast"].to_numpy()[order][places], np.nan)


def _is_overdue(runs: WeatherRuns, seconds: Floats) -> np.ndarray:
    """Whether the newest delivery is older than a day, and than the usual time between two."""
    arrivals = np.unique(runs.arrived)
    if np.isinf(arrivals[0]):
        return np.zeros(len(seconds), bool)
    gaps = pd.Series(arrivals).diff().rolling(DELIVERIES_COMPARED, min_periods=1).median()
    newest = arrivals.searchsorted(seconds, "right") - 1
    return np.asarray(seconds - arrivals[newest] > np.fmax(gaps.to_numpy()[newest], DAY))
