"""Reading tables that stand beside the data, such as outages, on the data's clock."""

import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from searchlab.exceptions import InputError
from searchlab.support.arrays import Floats, Mask
from searchlab.wind.data.fleet import Fleet
from searchlab.wind.data.formats.cells import kind_of_cell, to_numbers
from searchlab.wind.data.formats.table import Table
from searchlab.wind.data.options import ReadOptions
from searchlab.wind.data.times.clock import offset_in_name, to_times, to_utc
from searchlab.wind.data.times.dates import parse_stamps


def has_no_rows(source: Any, column: str) -> bool:
    """Whether it is a header with this column and nothing more, as a list of events may be."""
    if isinstance(source, str | os.PathLike) and Path(source).is_file():
        with Path(source).open("rb") as file:
            lines = file.read(4096).strip().splitlines()
        return len(lines) == 1 and column.encode() in lines[0].lower() and b"{" not in lines[0]
    return isinstance(source, pd.DataFrame) and source.empty


def with_every_row(table: Table) -> None:
    """Drops the empty rows. In a short list each other row counts, so none may be passed over."""
    if table.passed_over:
        raise InputError(
            f"The line {table.passed_over[0][:200]!r} has an empty or unreadable cell."
        )
    table.frame = table.frame.dropna(how="all").reset_index(drop=True)


def column_named(table: Table, names: Iterable[str | None]) -> str | None:
    """The first of these that the table has."""
    for name in filter(None, names):
        try:
            return table.find(name.strip())
        except InputError:
            continue
    return None


def numbers_in(table: Table, name: str) -> Floats:
    """NaN where a cell is empty. Other text is refused."""
    column = table.frame[name]
    numbers, unread = to_numbers(column, table.decimal)
    if not pd.api.types.is_numeric_dtype(column):
        unread += [cell for cell in column.dropna().unique() if "%" in str(cell)]
    if unread := unread + numbers[np.isinf(numbers)].tolist():
        raise InputError(f"{name!r} holds {unread[0]!r}, which is not a plain number.")
    return numbers.to_numpy(float)


def seconds_in_column(column: pd.Series, fleet: Fleet, is_repeat: Mask | None = None) -> Floats:
    """As `seconds_of` gives them for the data's own times; NaN where a cell is empty.

    A time without an offset is on the data's clock. `is_repeat` marks an autumn hour's second run.
    """
    codes, distinct = pd.factorize(column.where(column.map(kind_of_cell) != "missing"))
    if not len(distinct):
        return np.full(len(column), np.nan)
    stamps = parse_stamps(pd.Series(distinct), ReadOptions(date_order=fleet.options.date_order))
    if (unread := np.isnan(stamps.seconds)).any():
        raise InputError(f"{column.name!r} holds {distinct[unread][0]!r}, which is not a time.")
    known = np.full(len(distinct), np.nan) if stamps.offsets is None else stamps.offsets
    if (stated := offset_in_name(column.name)) is not None and fleet.has_known_clock:
        known = np.where(np.isnan(known), stated, known)
    seconds, offsets = (np.r_[each, np.nan][codes] for each in (stamps.seconds, known))
    if fleet.index.tz is None:
        if np.isfinite(offsets).any() and not fleet.has_known_clock:
            raise InputError(
                f"The times in {column.name!r} have a zone, and the data's have none. Name the "
                "data's with --timezone."
            )
        return seconds - np.nan_to_num(offsets)
    utc, is_local = seconds - offsets, np.isnan(offsets) & ~np.isnan(seconds)
    repeats = np.zeros(len(column), bool) if is_repeat is None else is_repeat
    utc[is_local] = to_utc(seconds[is_local], fleet.index.tz, repeats[is_local])
    if (skipped := is_local & np.isnan(utc)).any():
        raise InputError(
            f"{to_times(seconds[skipped])[0]} does not exist in {fleet.index.tz}, where the clocks "
            f"went forward. Correct {column.name!r}, or write its times with their offset."
        )
    return utc
