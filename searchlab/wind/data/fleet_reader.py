"""`read_fleet`: long or wide tables, and weather files, to sites on one grid."""

from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from searchlab.exceptions import InputError
from searchlab.support.wording import listed
from searchlab.wind.data.columns import find_column, unit_of
from searchlab.wind.data.fleet import Fleet
from searchlab.wind.data.formats.cells import holds_numbers
from searchlab.wind.data.formats.table import Table, rows_by_site
from searchlab.wind.data.new_sites import read_new_sites, with_new_sites
from searchlab.wind.data.options import ReadOptions
from searchlab.wind.data.outages_reader import with_outages
from searchlab.wind.data.reader import (
    FLEET_SAMPLE,
    SAMPLE,
    Source,
    named_errors,
    read_like,
    read_series,
    read_tables,
    series_of,
    sources_of,
)
from searchlab.wind.data.records import selected_rows
from searchlab.wind.data.series import Series, describe_step
from searchlab.wind.data.times.grid import LARGEST_GRID, check_size
from searchlab.wind.data.times.time_columns import find_time_columns
from searchlab.wind.data.vendor import with_vendor
from searchlab.wind.data.weather.reader import with_weather
from searchlab.wind.notices import Notice

FleetSource: TypeAlias = Source | Fleet
Tables = dict[str, list[Table]]
"""Each site's part of every file."""

WIDE_TARGET = "value"
WEATHER_OPTIONS = {"issued", "lead", "valid", "weather_delay", "weather_timezone", "coordinates"}


def read_fleet(
    data: FleetSource = None,
    *,
    weather: Any = None,
    outages: Any = None,
    new_sites: Any = None,
    vendor: Any = None,
    earlier_new_sites: Mapping[str, float] | None = None,
    like: ReadOptions | None = None,
    may_be_empty: bool = False,
    **options: Any,
) -> Fleet:
    """Read a fleet, or a single series as a fleet of one.

    `options` are the fields of ReadOptions, and `like` those that earlier data was read with.
    `new_sites` adds to and overrides `earlier_new_sites`. With `may_be_empty`, the target
    need have no values, nor even a column.
    """
    given, earlier = ReadOptions.cleaned(options), dict(earlier_new_sites or {})
    new = earlier | read_new_sites(new_sites)
    if isinstance(data, Series):
        on_series = {name: given[name] for name in given.keys() - WEATHER_OPTIONS}
        data = Fleet.of(read_series(data, **on_series))
    if isinstance(data, Fleet):
        stored = {name: getattr(like or data.options, name) for name in WEATHER_OPTIONS}
        fleet = replace(data, options=replace(data.options, **stored).overridden(given))
    else:
        sample = FLEET_SAMPLE if given.get("site") or (like and like.site) else SAMPLE
        sources, usual_target = sources_of(data, sample), like.target if like else None
        fleet = read_like(
            lambda own: _read(sources, own, usual_target, may_be_empty, new),
            like,
            given,
            weather is not None,
        )
    fleet = with_new_sites(fleet, earlier | read_new_sites(new_sites, fleet.first.unit))
    # A filter may be for the weather alone, as is the point of a NetCDF grid.
    asked = given.get("where", like.where if like and not isinstance(data, Fleet) else ())
    fleet = with_weather(fleet, weather, asked, must_all_apply="where" in given)
    return with_vendor(with_outages(fleet, outages), vendor)


def _read(
    sources: Sequence[Any],
    options: ReadOptions,
    usual_target: str | None,
    may_be_empty: bool,
    new: Collection[str],
) -> Fleet:
    tables = read_tables(sources, options)
    if may_be_empty and usual_target and not options.site_columns:
        options = replace(options, target=options.target or usual_target)
        for table in tables:
            _add_if_absent(table, options.target or "")
    if not (options.site or options.site_columns):
        return Fleet.of(series_of(tables, options, usual_target, may_be_empty=may_be_empty))
    warnings = [each.prefixed(f"{table.source}: ") for table in tables for each in table.warnings]
    parts: Tables = {}
    for table in tables:
        with named_errors(table.source):
            table.frame = selected_rows(table, options)
            split = _long(table, options, warnings) if options.site else _wide(table, options)
        for site, own in split.items():
            parts.setdefault(site, []).append(own)
    if options.site_columns:
        options = replace(options, target=WIDE_TARGET)
    return _joined(parts, options, usual_target, may_be_empty, warnings, new)


def _add_if_absent(table: Table, column: str) -> None:
    try:
        table.find(column)
    except InputError:
        table.frame = table.frame.assign(**{column: np.nan})


def _part(table: Table, frame: pd.DataFrame, **changes: Any) -> Table:
    return replace(table, frame=frame, warnings=[], layout=dict(table.layout), **changes)


def _long(table: Table, options: ReadOptions, warnings: list[Notice]) -> dict[str, Table]:
    column = table.find(options.site or "")
    rows = rows_by_site(table.frame[column])
    if unnamed := len(table.frame.dropna(how="all")) - sum(map(len, rows.values())):
        text = f"{table.source}: {unnamed:,} rows with no {column!r} were left out."
        warnings.append(Notice("rows_left_out", text))
    if len(rows) > max(3, len(table.frame) / 2) > 50 or not rows:
        raise InputError(f"{column!r} does not name sites. Give --site the column that does.")
    # The column stays, as text, so that columns chosen by number keep their places.
    frame = table.frame.assign(**{column: "site"})
    return {site: _part(table, frame.iloc[own]) for site, own in rows.items()}


def _wide(table: Table, options: ReadOptions) -> dict[str, Table]:
    frame, times = table.frame, list(find_time_columns(table, options).values())
    if options.site_columns == ("all",):
        columns = [name for name in frame if name not in times and holds_numbers(frame[name])]
    else:
        columns = find_columns(list(frame), options.site_columns, list(frame))
    if not columns:
        raise InputError("No column holds numbers beside the times. Check --separator and --time.")
    shared = frame.drop(columns=columns)
    return {
        name: _part(
            table,
            shared.assign(**{WIDE_TARGET: frame[name]}),
            units=table.units | {WIDE_TARGET: table.units.get(name) or unit_of(name)},
        )
        for name in columns
    }


def find_columns(
    columns: Sequence[str], wanted: Sequence[str], numbered: Sequence[str] = ()
) -> list[str]:
    """The columns named in `wanted`, whose entries are whole names or lists with commas."""
    found = []
    for text in wanted:
        try:
            found.append(find_column(columns, text, numbered))
        except InputError:
            names = filter(None, map(str.strip, text.split(",")))
            found += [find_column(columns, name, numbered) for name in names]
    return list(dict.fromkeys(found))


def _joined(
    parts: Tables,
    options: ReadOptions,
    usual_target: str | None,
    may_be_empty: bool,
    warnings: list[Notice],
    new: Collection[str],
) -> Fleet:
    """The largest site that can be read decides the target and the order of day and month.

    A `new` site may have no values, and too few rows to show its step.
    """
    read: dict[str, Series] = {}
    problems: dict[str, str] = {}
    own = replace(options, where=())
    sizes = {site: sum(len(table.frame) for table in tables) for site, tables in parts.items()}
    for site in sorted(parts, key=lambda site: (site in new, -sizes[site])):
        if is_new := site in new and bool(read):
            step = f"{next(iter(read.values())).step.total_seconds():f}s"
            own = own if own.resample else replace(own, step=step)
        try:
            read[site] = series_of(
                parts[site], own, usual_target, may_be_empty=may_be_empty or is_new
            )
        except InputError as error:
            problems[site] = str(error)
        else:
            check_size(len(read[site]), len(parts), read[site].frame.shape[1])
            order = own.date_order or read[site].options.date_order
            own = replace(own, target=own.target or read[site].target, date_order=order)
    if not read:
        raise InputError(Notice("unreadable", next(iter(problems.values()))))
    lead = next(iter(read.values()))
    if len(units := {series.unit for series in read.values()} - {""}) > 1:
        raise InputError(f"The sites are in {' and '.join(sorted(units))}. Convert them to one.")
    problems |= _off_the_grid(read)
    usable = {site: read[site] for site in parts if site not in problems}
    index = _common_grid(list(usable.values()))
    columns = list(dict.fromkeys(name for series in usable.values() for name in series.frame))
    check_size(len(index), len(usable), len(columns))
    sites = {
        site: replace(s, frame=_in_zone(s.frame, index).reindex(index=index, columns=columns))
        for site, s in usable.items()
    }
    warnings += [
        each if each.code == "other_stamps" else each.prefixed(f"{site}: ", [site])
        for site, series in usable.items()
        for each in series.warnings
    ]
    stored = replace(lead.options, where=options.where)
    fleet = Fleet(
        sites=sites, name=lead.name, options=stored, warnings=tuple(dict.fromkeys(warnings))
    )
    # A new site is forecast all the same, so it lacks only its readings.
    unread = [
        Notice("rows_left_out", f"{site}: Its readings were left out. {why}", [site])
        for site, why in problems.items()
        if site in new
    ]
    fleet = replace(fleet, warnings=(*fleet.warnings, *unread))
    return fleet.without({site: why for site, why in problems.items() if site not in new})


def _in_zone(frame: pd.DataFrame, index: pd.DatetimeIndex) -> pd.DataFrame:
    return frame.tz_convert(index.tz) if index.tz else frame


def _off_the_grid(sites: Mapping[str, Series]) -> dict[str, str]:
    """The sites whose steps are not those of most sites."""

    def grid_of(series: Series) -> tuple[pd.Timedelta, float, bool]:
        start = series.frame.index[0]
        return series.step, start.timestamp() % series.step.total_seconds(), start.tz is None

    usual = Counter(map(grid_of, sites.values())).most_common(1)[0][0]
    step = describe_step(usual[0])
    return {
        site: f"Its times are not on the other sites' steps of {step}. Put them all on one grid "
        "with --resample, and on one clock with --timezone."
        for site, series in sites.items()
        if grid_of(series) != usual
    }


def _common_grid(sites: Sequence[Series]) -> pd.DatetimeIndex:
    starts, step = [series.frame.index[0] for series in sites], sites[0].step
    first, last = min(starts), max(series.frame.index[-1] for series in sites)
    if (last - first) / step > min(LARGEST_GRID, 100 * max(map(len, sites))):
        raise InputError(
            f"The sites' times lie far apart, from {listed([first, last])}. Correct them, or "
            "choose a period with --start and --end."
        )
    with suppress(TypeError):
        first, last = first.tz_convert(starts[0].tz), last.tz_convert(starts[0].tz)
    return pd.date_range(first, last, freq=step, name="time", unit="us")
