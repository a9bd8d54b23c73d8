"""One table of weather as rows of runs: a site, an issue time, a valid time and values."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from searchlab.exceptions import InputError
from searchlab.support.arrays import Floats
from searchlab.wind.data.columns import unit_of, words
from searchlab.wind.data.fleet import Fleet
from searchlab.wind.data.formats.cells import holds_numbers, to_numbers
from searchlab.wind.data.formats.netcdf import MEMBER
from searchlab.wind.data.formats.stacking import VALID_TIME, is_lead
from searchlab.wind.data.formats.table import Table
from searchlab.wind.data.options import ReadOptions
from searchlab.wind.data.records import column_values, selected_rows
from searchlab.wind.data.side_tables import column_named, numbers_in
from searchlab.wind.data.times.time_columns import ISSUE_TIME, content_of, find_time_columns
from searchlab.wind.data.weather.clock import WeatherClock
from searchlab.wind.data.weather.without_runs import as_runs

PROVIDER, DELAY, ARRIVED = "provider", "delay_hours", "arrived_hours"
MEMBER_COLUMN = re.compile(r"(.+)_member(\d+)(\s*\(.*\))?")
LONGEST_LEAD_HOURS = 24 * 60


@dataclass(frozen=True, eq=False)
class Rows:
    keys: pd.DataFrame
    """issued and valid in seconds; and site, member, provider and delay, if the table has them."""
    values: pd.DataFrame
    units: dict[str, str]


def time_columns(table: Table, options: ReadOptions) -> tuple[str | None, str | None, str | None]:
    """Those of the issue time, the lead and the valid time. One of the last two is enough."""
    frame = table.frame
    named = [n for n in frame if ISSUE_TIME.search(words(n)) or words(n) == "origin"]
    named.sort(key=lambda name: content_of(frame[name]) != "date")
    issued, lead = next(iter(named), None), next(filter(is_lead, frame), None)
    if table.layout.get("format") == "NetCDF" and lead == "step" and "time" in frame:
        issued = issued or "time"  # As cfgrib names them.
    issued = column_named(table, [options.issued]) or issued
    dates = [n for n in frame if n != issued and content_of(frame[n]) == "date"]
    valid = next((name for name in dates if VALID_TIME.search(words(name))), None)
    valid = valid or (dates[0] if len(dates) == 1 else None)
    for asked, found in ((options.issued, issued), (options.lead or options.valid, lead or valid)):
        if asked and not found:
            table.find(asked)
    if given := column_named(table, [options.lead]):
        return issued, given, None
    if given := column_named(table, [options.valid]):
        return issued, None, given
    # A lead may be in steps or in minutes, where a time leaves no doubt.
    return (issued, None, valid) if valid and issued else (issued, lead, valid)


def rows_of(table: Table, fleet: Fleet, clock: WeatherClock) -> Rows:
    options = fleet.options
    filters = {f: c for f in options.where if (c := column_named(table, [f.partition("=")[0]]))}
    table.frame = selected_rows(table, ReadOptions(where=tuple(filters)))
    issued, lead, valid = time_columns(table, options)
    if not issued and not lead:
        times = list(find_time_columns(table, ReadOptions()).values())
        valid = valid or (times[0] if len(times) == 1 else None)
    if not (lead or valid) or (lead and not issued):
        raise _needs_options()
    times = [name for name in (issued, lead or valid) if name]
    frame = table.frame = table.frame.dropna(subset=times, how="all").reset_index(drop=True)
    labels = _label_columns(table, fleet)
    keys = pd.DataFrame({key: frame[name] for key, name in labels.items()}, frame.index)
    is_repeat = (frame.duplicated([*times, *labels.values()]) & ~frame.duplicated()).to_numpy()
    if issued:
        keys["issued"] = clock.seconds(frame[issued], is_repeat & bool(lead))
    keys["valid"] = (
        keys["issued"] + _leads(frame[lead], table)
        if lead
        else clock.seconds(frame[valid], is_repeat)
    )
    others = {*times, *labels.values(), *filters.values()}
    for name in (DELAY, ARRIVED):
        if column := column_named(table, [name]):
            keys[name] = numbers_in(table, column)
            others.add(column)
    if not (options.lead or options.valid):
        others |= set(filter(is_lead, frame))
    values = pd.DataFrame(
        {
            name: column_values(
                frame[name], table, options, table.units.get(name) or unit_of(name), is_target=False
            )
            for name in frame
            if name not in others
            and content_of(frame[name]) != "date"
            and holds_numbers(frame[name])
        }
    )
    if not len(values.columns):
        raise InputError("It has no column of numbers beside its times. Is it the right file?")
    units = {name: unit for name in values if (unit := table.units.get(name))}
    keys, values = _members_in_rows(keys, values)
    units = {name: unit for name, unit in units.items() if name in values}
    if issued:
        return Rows(keys, values, units)
    if (keys.duplicated() & ~keys.join(values.add_prefix(" ")).duplicated()).mean() > 0.2:
        raise _needs_options()
    return Rows(*as_runs(keys, values, units, table.warnings))


def _members_in_rows(keys: pd.DataFrame, values: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Open-Meteo gives an ensemble's members as columns, beside the control run's plain name."""
    members: dict[int, dict[str, pd.Series]] = {}
    for name in values:
        found = MEMBER_COLUMN.fullmatch(name)
        number, own = (int(found[2]), found[1] + (found[3] or "")) if found else (0, name)
        members.setdefault(number, {})[own] = values[name]
    if len(members) < 2 or "member" in keys:
        return keys, values
    rows = [keys.assign(member=number) for number in members], map(pd.DataFrame, members.values())
    return pd.concat(rows[0], ignore_index=True), pd.concat(rows[1], ignore_index=True)


def _needs_options() -> InputError:
    return InputError(
        "Its columns do not say which run each row is from. Give --issued, the column of each "
        "run's issue time, and either --lead, in hours, or --valid, the time that a row is for."
    )


def _label_columns(table: Table, fleet: Fleet) -> dict[str, str]:
    frame, site = table.frame, column_named(table, [fleet.options.site, "site"])
    found = {
        "site": site,
        "member": next((name for name in frame if MEMBER.fullmatch(words(name))), None),
        PROVIDER: column_named(table, [PROVIDER]),
    }
    return {key: name for key, name in found.items() if name}


def _leads(column: pd.Series, table: Table) -> Floats:
    if not holds_numbers(column) and not pd.api.types.is_timedelta64_dtype(column):
        texts = column.astype("str").str.strip()
        lengths = pd.to_timedelta(
            texts.where(~texts.str.fullmatch(r"\d+:\d\d"), texts + ":00"), errors="coerce"
        )
        column = lengths if lengths.notna().all() else column
    if pd.api.types.is_timedelta64_dtype(column):
        column = column.dt.total_seconds() / 3600
    hours = to_numbers(column, table.decimal)[0].to_numpy(float)
    if re.search(r"\bmin(ute)?s?\b", words(str(column.name))):
        hours = hours / 60
    if (wrong := ~((hours >= 0) & (hours <= LONGEST_LEAD_HOURS))).any():
        raise InputError(
            f"--lead is in hours, from 0 to {LONGEST_LEAD_HOURS}, but {column.name!r} holds "
            f"{str(column[wrong].iloc[0])!r}. For a column of times, use --valid."
        )
    return np.round(3600 * hours)
