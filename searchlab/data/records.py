"""One table's rows as times and numbers, for one station."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from searchlab.arrays import Floats, Mask
from searchlab.data.cells import compass_degrees, kind_of_cell, sample, tidy, to_numbers
from searchlab.data.clock import in_zone, lacks_am_and_pm, with_am_and_pm
from searchlab.data.columns import (
    choose_target,
    counted,
    find_column,
    kind_of,
    listed,
    unit_of,
    words,
)
from searchlab.data.dates import Stamps
from searchlab.data.options import ReadOptions
from searchlab.data.publishers import recognise
from searchlab.data.quality import cleaned
from searchlab.data.table import Table
from searchlab.data.time_columns import find_time_columns, read_stamps
from searchlab.data.wide import unfolded
from searchlab.exceptions import InputError

STATION_WORDS = {"station", "estacao", "site", "turbine", "id", "usina", "farm", "zone", "origin"}


class AbsentFilterError(InputError):
    """A --where names a column that the table lacks."""

    def __init__(self, message: str, condition: str = "") -> None:
        super().__init__(message)
        self.condition = condition


@dataclass(frozen=True, eq=False)
class Records:
    values: pd.DataFrame
    stamps: Stamps | None
    target: str
    unit: str
    table: Table


def read_records(table: Table, options: ReadOptions, usual_target: str | None = None) -> Records:
    """`usual_target` is the column to take, if the table has more than one."""
    recognise(table)
    table.frame = selected_rows(table, options)
    roles = find_time_columns(table, options)
    others = [name for name in table.frame if name not in roles.values()]
    stamps = None
    if roles:
        stamps = _stamps(table, roles, options)
    elif not options.step:
        raise InputError(
            "No column holds times. Name it with --time, or, if the rows are evenly spaced, give "
            "their step, as in --step 1h."
        )
    frame = table.frame[others]
    if stamps and (wide := unfolded(table, stamps, others)):
        frame, stamps = wide
        options, usual_target = replace(options, target="value"), None
    numeric = [name for name in frame if holds_numbers(frame[name])]
    units = {name: table.units.get(name) or unit_of(name) for name in frame}

    problems = _time_problems(frame, stamps, options) if stamps else []
    try:
        wanted = options.target or (usual_target if len(numeric) > 1 else None)
        if wanted:
            target = find_column(frame.columns, wanted, list(table.frame.columns))
        else:
            target = choose_target([n for n in numeric if not _is_filler(frame[n])], units)
    except InputError as problem:
        hint = " Choose the target with --target." if wanted and not options.target else ""
        problems.append(f"{problem}{hint}")
    if problems:
        raise InputError("\n".join(problems))
    if stamps and options.twelve_hour:
        stamps = with_am_and_pm(stamps)
    if stamps and options.timezone:
        stamps = in_zone(stamps, options.timezone)
    table.warnings += _mixed_stations(frame)
    values = {
        name: column_values(frame[name], table, options, units[name], is_target=name == target)
        for name in dict.fromkeys([target, *numeric, *_compass_columns(frame)])
    }
    return Records(pd.DataFrame(values, copy=False), stamps, target, units[target], table)


def selected_rows(table: Table, options: ReadOptions) -> pd.DataFrame:
    frame = table.frame
    for condition in options.where:
        name, wanted = (part.strip() for part in condition.split("=", 1))
        try:
            column = frame[table.find(name)]
        except InputError as error:
            raise AbsentFilterError(str(error), condition) from None
        present = column.dropna().unique()
        matches = [cell for cell in present if _same_label(cell, wanted)]
        if not matches:
            raise InputError(
                f"No row has {wanted!r} in {column.name!r}, which holds {listed(present, 12)}. "
                "Correct --where."
            )
        frame = frame[column.isin(matches)]
    return frame


def _same_label(cell: object, wanted: str) -> bool:
    try:
        return float(str(cell)) == float(wanted)
    except ValueError:
        return tidy(cell) == tidy(wanted)


def _stamps(table: Table, roles: dict[str, str], options: ReadOptions) -> Stamps:
    """The rows' times, oldest first. Rows without a readable one leave the table."""
    frame = table.frame
    stamps = read_stamps(frame, roles, options)
    lost = np.isnan(stamps.seconds)
    if stamps.offsets is not None and np.isnan(stamps.offsets[~lost]).any():
        raise InputError("Some of its times have an offset from UTC and others none. Correct them.")
    if lost.any():
        _report_unreadable(table, frame.loc[lost].dropna(how="all"), list(roles.values()), lost)
    rows: slice | Mask = ~lost if lost.any() else slice(None)
    steps = np.diff(stamps.seconds[rows][:5000])
    order = slice(None, None, -1 if (steps < 0).sum() > (steps > 0).sum() else 1)
    table.frame = frame.iloc[rows].iloc[order].reset_index(drop=True)
    table.layout["time"] = listed(roles.values()) + (f", {stamps.order}" if stamps.order else "")
    table.layout["time"] += ", newest first" * (order.step < 0)
    offsets = None if stamps.offsets is None else stamps.offsets[rows][order]
    return replace(stamps, seconds=stamps.seconds[rows][order], offsets=offsets)


def _report_unreadable(table: Table, rows: pd.DataFrame, columns: list[str], lost: Mask) -> None:
    if rows.empty and not lost.all():
        return
    example = " ".join(map(str, rows[columns].iloc[0])) if len(rows) else ""
    if lost.all() or len(rows) > max(8, 0.1 * len(lost)):
        raise InputError(
            f"The times in {listed(columns)} cannot be read, for example {example!r}. Name the "
            "right columns with --time, or their form with --time-format or --date-order."
        )
    table.warnings.append(
        f"Left out: {counted(len(rows), 'row')} without a readable time, the first {example!r}."
    )


def holds_numbers(column: pd.Series) -> bool:
    if pd.api.types.is_numeric_dtype(column):
        return not pd.api.types.is_bool_dtype(column)
    kinds = [kind_of_cell(cell) for cell in sample(column, 100)]
    return 3 * kinds.count("number") >= len(kinds) - kinds.count("missing")


def _is_filler(column: pd.Series) -> bool:
    """An unnamed column that is empty or merely counts the rows."""
    if not str(column.name).startswith(("column ", "Unnamed")):
        return False
    counts = column.dtype.kind == "i" and (column.head(50).diff().abs()[1:] == 1).all()
    return bool(counts or column.isna().all())


def _compass_columns(frame: pd.DataFrame) -> list[str]:
    return [n for n in frame if kind_of(n) == "direction" and not holds_numbers(frame[n])]


def column_values(
    column: pd.Series, table: Table, options: ReadOptions, unit: str, *, is_target: bool
) -> Floats:
    name = str(column.name)
    if not holds_numbers(column) and kind_of(name) == "direction":
        return compass_degrees(column).to_numpy()
    try:
        numbers, unread = to_numbers(column, table.decimal, decimal_is_given=bool(options.decimal))
    except InputError:
        if is_target:
            raise
        table.warnings.append(f"{name!r} was left empty: its numbers need --decimal.")
        return np.full(len(column), np.nan)
    codes = (*table.codes.get(name, ()), *to_numbers(pd.Series(options.missing), None)[0].dropna())
    values, notes = cleaned(numbers.to_numpy(), kind_of(name, unit), unit, codes)
    if is_target:
        unread = [text for text in unread if text not in options.missing]
        if unread and np.isnan(values).all():
            raise InputError(f"{name!r} holds text, such as {unread[0]!r}. Correct --target.")
        if unread:
            count = int(column.isin(unread).sum())
            notes.append(f"Marked missing: {counted(count, 'cell')} of text ({listed(unread, 3)}).")
        table.warnings += notes
    return values


def _time_problems(frame: pd.DataFrame, stamps: Stamps, options: ReadOptions) -> list[str]:
    problems = []
    twelve_hours = lacks_am_and_pm(stamps.seconds)
    if station := _stacking_column(frame, stamps.seconds, 2 if twelve_hours else 1):
        labels = frame[station].dropna().unique()
        quoted = _quoted(f"{station}={labels[0]}")
        problems.append(
            f"It stacks {len(labels)} stations in {station!r}: {listed(labels, 12)}. "
            f"Choose one, as in --where {quoted}, or take them all with --site {_quoted(station)}."
        )
    if twelve_hours and not options.twelve_hour:
        problems.append(
            "Its times are ambiguous: they are on a 12-hour clock with no AM or PM. If each day's "
            "rows run in order from the morning on, say so with --twelve-hour."
        )
    return problems


def _quoted(argument: str) -> str:
    return f'"{argument}"' if " " in argument else argument


def _stacking_column(frame: pd.DataFrame, seconds: Floats, allowed_repeats: int) -> str | None:
    """The column of labels that best tells apart the rows which share a time."""
    if (np.diff(seconds) > 0).all():
        return None
    times = pd.Series(seconds)
    if times.nunique() * allowed_repeats > 0.8 * len(times):
        return None
    best, most = None, 1.2 * times.nunique()
    for name in sorted(frame, key=lambda name: holds_numbers(frame[name])):
        labels = frame[name].nunique()
        if frame[name].dtype.kind != "f" and 1 < labels <= 1.5 * times.value_counts().max():
            distinct = len(pd.DataFrame({"time": times, "label": frame[name]}).drop_duplicates())
            if distinct > most:
                best, most = name, distinct
    return best


def _mixed_stations(frame: pd.DataFrame) -> list[str]:
    return [
        f"{name!r} changes along the file ({listed(labels, 4)}). If these are different "
        "stations, choose one with --where."
        for name in frame
        if STATION_WORDS & set(words(name).split())
        and not holds_numbers(frame[name])
        and 1 < len(labels := frame[name].dropna().unique()) <= len(frame) / 10
    ]
