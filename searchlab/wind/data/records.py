"""One table's rows as times and numbers, for one station."""

import re
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from searchlab.exceptions import InputError
from searchlab.support.arrays import Floats, Mask
from searchlab.support.wording import counted, listed
from searchlab.wind.data.columns import find_column, kind_of, unit_of, words
from searchlab.wind.data.formats import stacking
from searchlab.wind.data.formats.cells import compass_degrees, holds_numbers, tidy, to_numbers
from searchlab.wind.data.formats.publishers import recognise
from searchlab.wind.data.formats.table import Table
from searchlab.wind.data.formats.wide import unfolded
from searchlab.wind.data.options import ReadOptions
from searchlab.wind.data.quality import cleaned
from searchlab.wind.data.series import CLOCK
from searchlab.wind.data.target import choose_target, speed_from_components
from searchlab.wind.data.times.clock import (
    fixed_zone,
    in_zone,
    lacks_am_and_pm,
    offset_in_name,
    skipped_by,
    with_am_and_pm,
)
from searchlab.wind.data.times.convention import note_convention
from searchlab.wind.data.times.dates import Stamps
from searchlab.wind.data.times.time_columns import find_time_columns, read_stamps
from searchlab.wind.data.times.typical_year import in_one_year
from searchlab.wind.notices import Notice

REPEATED_HOUR = re.compile(r"(dst|repeated hour)( flag)?")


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
        note_convention(table, roles, options)
        if "day number" in roles:
            text = f"{roles['day number']!r} has no year, so day 1 is 2000-01-01."
            table.warnings.append(Notice("times_assumed", text))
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

    times = list(roles.values())
    problems = _problems(frame, stamps, times, options)
    wanted = options.target or (usual_target if len(numeric) > 1 else None)
    if made := speed_from_components(numeric, units, wanted):
        frame, wanted = _with_speed(frame, table, options, units, *made), made[0]
    try:
        target = _target(frame, table, units, wanted)
    except InputError as problem:
        hint = " Choose the target with --target." if wanted and not options.target else ""
        if table.guessed_encoding and not "".join(frame).isascii():
            hint += (
                f" It was read as {table.guessed_encoding}; if that garbles it, give --encoding."
            )
        problems.append(f"{problem}{hint}")
    if problems:
        raise InputError("\n".join(problems))
    table.warnings += stacking.mixed_site_warnings(frame)
    columns = {
        name: column_values(frame[name], table, options, units[name], is_target=name == target)
        for name in dict.fromkeys([target, *numeric, *_compass_columns(frame)])
    }
    values = pd.DataFrame(columns, copy=False)
    if stamps:
        stamps, kept = _on_one_line_of_time(
            stamps, frame, np.isnan(columns[target]), times, table, options
        )
        values = values if kept.all() else values[kept].reset_index(drop=True)
    return Records(values, stamps, target, units[target], table)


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
    text = f"Left out: {counted(len(rows), 'row')} without a readable time, the first {example!r}."
    table.warnings.append(Notice("rows_left_out", text))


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
        table.warnings.append(
            Notice("column_left_out", f"{name!r} was left empty: its numbers need --decimal.")
        )
        return np.full(len(column), np.nan)
    codes = (*table.codes.get(name, ()), *to_numbers(pd.Series(options.missing), None)[0].dropna())
    values, notes = cleaned(numbers.to_numpy(), kind_of(name, unit), unit, codes)
    if is_target:
        unread = [text for text in unread if text not in options.missing]
        if unread and np.isnan(values).all():
            raise InputError(f"{name!r} holds text, such as {unread[0]!r}. Correct --target.")
        if unread:
            count = int(column.isin(unread).sum())
            notes.append(
                Notice(
                    "marked_missing",
                    f"Marked missing: {counted(count, 'cell')} of text ({listed(unread, 3)}).",
                )
            )
        table.warnings += notes
    return values


def _problems(
    frame: pd.DataFrame, stamps: Stamps | None, times: list[str], options: ReadOptions
) -> list[str]:
    if stamps is None:
        return list(filter(None, [stacking.undated_stacking_problem(frame)]))
    twelve_hours = lacks_am_and_pm(stamps.seconds)
    problems = [stacking.stacking_problem(frame, stamps.seconds, times, 2 if twelve_hours else 1)]
    if twelve_hours and not options.twelve_hour:
        problems.append(
            "Its times are ambiguous: they are on a 12-hour clock with no AM or PM. If each day's "
            "rows run in order from the morning on, say so with --twelve-hour."
        )
    return list(filter(None, problems))


def _target(frame: pd.DataFrame, table: Table, units: dict[str, str], wanted: str | None) -> str:
    if wanted:
        return find_column(frame.columns, wanted, list(table.frame.columns))
    numeric = [name for name in frame if holds_numbers(frame[name]) and not _is_filler(frame[name])]
    target, rivals = choose_target(numeric, units)
    if rivals:
        text = f"{target!r} was taken as the target, and not {listed(rivals, 6)}; --target chooses."
        table.warnings.append(Notice("source_chosen", text))
    return target


def _with_speed(
    frame: pd.DataFrame,
    table: Table,
    options: ReadOptions,
    units: dict[str, str],
    name: str,
    u: str,
    v: str,
) -> pd.DataFrame:
    east, north = (column_values(frame[n], table, options, "", is_target=False) for n in (u, v))
    units[name] = units[u]
    table.layout["speed"] = f"made from {u!r} and {v!r}, the highest components"
    if not options.target:
        text = f"The target, {name!r}, was made from {u!r} and {v!r}."
        table.warnings.append(Notice("target_from_components", text))
    return frame.assign(**{name: np.hypot(east, north)})


def _on_one_line_of_time(
    stamps: Stamps,
    frame: pd.DataFrame,
    is_empty: Mask,
    times: list[str],
    table: Table,
    options: ReadOptions,
) -> tuple[Stamps, Mask]:
    """The times after all that the table and the options say of its clock, and the rows kept."""
    kept = np.ones(len(frame), bool)
    if options.twelve_hour:
        stamps = with_am_and_pm(stamps)
    if (seconds := in_one_year(stamps.seconds)) is not None:
        stamps = replace(stamps, seconds=seconds)
        text = "It is a typical year, with months from different years. They were put in one."
        table.warnings.append(Notice("times_moved", text))
    stated = next((own for name in times if (own := offset_in_name(name)) is not None), None)
    if stated is not None and stamps.offsets is None:
        table.layout[CLOCK] = str(fixed_zone(stated))
        if options.timezone:
            stamps = replace(stamps, offsets=np.full(len(stamps.seconds), stated))
    if options.timezone:
        # Some files keep empty rows for the hour that the clocks skipped.
        kept = ~(is_empty & skipped_by(stamps, options.timezone)) if is_empty.any() else kept
        flags = [
            frame[name].astype(str).str.upper()[kept]
            for name in frame
            if REPEATED_HOUR.fullmatch(words(name))
        ]
        is_repeat = flags[0].isin(("Y", "TRUE")).to_numpy() if flags else None
        is_repeat = is_repeat if is_repeat is not None and 0 < is_repeat.mean() < 0.1 else None
        stamps = in_zone(replace(stamps, seconds=stamps.seconds[kept]), options.timezone, is_repeat)
    filtered = [table.find(condition.partition("=")[0].strip()) for condition in options.where]
    if lead := stacking.chosen_lead(frame, times, filtered):
        stamps = replace(stamps, seconds=stamps.seconds + 3600 * lead[1])
        text = (
            f"Each row was stamped at the time it is for: {lead[1]:g} h ({lead[0]!r}) after "
            f"{times[0]!r}."
        )
        table.warnings.append(Notice("times_moved", text))
    return stamps, kept
