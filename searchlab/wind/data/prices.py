"""Tables of money by time: a market's prices, and the penalties of an imbalance."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from searchlab.exceptions import InputError
from searchlab.support.arrays import Floats
from searchlab.support.wording import listed
from searchlab.wind.data.columns import words
from searchlab.wind.data.fleet import Fleet
from searchlab.wind.data.formats.table import Table
from searchlab.wind.data.issued.reading import times_in
from searchlab.wind.data.options import ReadOptions
from searchlab.wind.data.reader import named_errors, read_tables
from searchlab.wind.data.side_tables import numbers_in
from searchlab.wind.data.times.dates import DAY

HOUR = 3600


def read_prices(source: Any, fleet: Fleet) -> pd.DataFrame:
    """day_ahead, short and long, by the second at which each period starts."""
    (table,) = read_tables([source], ReadOptions())
    with named_errors(table.source):
        short, long = ["imbalance"] * 2 if _named(table, "imbalance") else ["short", "long"]
        if short == "imbalance" and _named(table, "short") and _named(table, "long"):
            raise InputError("It has `imbalance`, and `short` and `long` too. Keep one kind.")
        wanted = "time, day_ahead, and either imbalance or short and long"
        found = _by_time(table, fleet, ["day ahead", short, long], wanted)
    return found.set_axis(["day_ahead", "short", "long"], axis=1)


def read_penalties(source: Any, fleet: Fleet) -> pd.DataFrame:
    """short and long, by the second at which each period starts."""
    (table,) = read_tables([source], ReadOptions())
    with named_errors(table.source):
        found = _by_time(table, fleet, ["short", "long"], "time, short and long")
        if (found < 0).any(axis=None):
            raise InputError(f"Penalties are costs, from 0 up, and it has {found.min().min():g}.")
    return found.set_axis(["short", "long"], axis=1)


def _named(table: Table, wanted: str) -> str | None:
    """The one column whose name begins so. What follows, such as a currency, does not matter."""
    start = wanted.replace(" ", "")
    found = [name for name in table.frame if words(name).replace(" ", "").startswith(start)]
    if len(found) > 1:
        raise InputError(f"`{wanted}` could be any of {listed(found)}. Keep one.")
    return found[0] if found else None


def _by_time(table: Table, fleet: Fleet, names: Sequence[str], wanted: str) -> pd.DataFrame:
    table.frame = table.frame.dropna(how="all").reset_index(drop=True)
    columns = list(filter(None, (_named(table, name) for name in names)))
    times = times_in(Table(table.frame.drop(columns=columns)), fleet, table.frame[[]], table.frame)
    if len(columns) < len(names) or times is None:
        raise InputError(f"It needs the columns {wanted}. It has {listed(table.frame)}.")
    found = pd.DataFrame(np.column_stack([times, *(numbers_in(table, name) for name in columns)]))
    found = found.dropna(subset=0).drop_duplicates().set_index(0).sort_index()
    if found.empty or found.index.has_duplicates:
        problem = "no rows" if found.empty else "different rows for one time"
        raise InputError(f"It has {problem}. It needs one row for each period.")
    return found


def over_periods(table: pd.DataFrame, starts: Floats, length: float) -> pd.DataFrame:
    """The table's means over periods of `length` seconds; NaN where it lacks a part of one.

    A row holds until the next, unless that leaves a hole. So its step may change on the way.
    """
    times = table.index.to_numpy(float)
    gaps = np.diff(times) if len(times) > 1 else np.array([length])
    usual = float(np.median(gaps))
    gaps = np.append(gaps, min(gaps[-1], max(usual, HOUR)))[: len(times)]
    longest = usual + HOUR if usual >= DAY else max(usual, HOUR)
    ends = times + np.where(gaps <= longest, gaps, usual)
    distinct, places = np.unique(starts, return_inverse=True)
    spacing = max(math.gcd(round(gaps.min()), round(length)), 60)
    moments = distinct[:, None] + np.arange(0, length, spacing)
    rows = times.searchsorted(moments, "right") - 1
    values = np.where(((rows >= 0) & (moments < ends[rows]))[..., None], table.values[rows], np.nan)
    return pd.DataFrame(values.mean(axis=1)[places], columns=table.columns)
