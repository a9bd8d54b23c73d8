"""Files of weather runs: an issue time, a lead or valid time, and forecast values."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from searchlab.arrays import Floats
from searchlab.exceptions import InputError
from searchlab.wind.data.columns import unit_of
from searchlab.wind.data.fleet import Fleet
from searchlab.wind.data.formats.cells import holds_numbers, to_numbers
from searchlab.wind.data.formats.table import Table, rows_by_site
from searchlab.wind.data.options import ReadOptions
from searchlab.wind.data.reader import named_errors, read_tables
from searchlab.wind.data.records import column_values, selected_rows
from searchlab.wind.data.weather.clock import WeatherClock
from searchlab.wind.data.weather.runs import WeatherRuns
from searchlab.wording import listed

LONGEST_LEAD_HOURS = 24 * 60


def with_weather(
    fleet: Fleet, weather: Any, filters: Sequence[str] = (), must_all_apply: bool = False
) -> Fleet:
    """`fleet` with the runs in `weather`: a file or table, or a list with one a provider.

    Each of the `filters` of --where applies to the files that have its column.
    """
    sources = list(weather) if isinstance(weather, list | tuple) else [weather]
    if weather is None or not sources:
        return fleet
    options = fleet.options
    if not options.issued or not (options.lead or options.valid):
        raise InputError(
            "--weather needs --issued, the column of each run's issue time, and either --lead, "
            "in hours, or --valid, the time that a row is for."
        )
    warnings, providers = list(fleet.warnings), []
    filters = tuple(dict.fromkeys([*options.where, *filters]))
    tables = read_tables(
        sources, ReadOptions(site=options.site or "site", where=filters, lead=options.lead)
    )
    applied = [
        f
        for f in filters
        if f in options.where or any(_column(t, f.partition("=")[0]) for t in tables)
    ]
    if must_all_apply and (unused := [each for each in filters if each not in applied]):
        raise InputError(f"Neither the data nor the weather has the column of --where {unused[0]}.")
    fleet = replace(fleet, options=replace(options, where=tuple(applied)))
    clocks = [WeatherClock(table, fleet) for table in tables]
    for table, clock in zip(tables, clocks, strict=True):
        with named_errors(table.source):
            providers.append(_runs_by_site(table, fleet, clock))
        warnings += [f"{table.source}: {text}" for text in table.warnings]
    assumed = [clock.assumed for clock in clocks]
    if (zone := next(filter(None, assumed), "UTC")) != "UTC":
        warnings.append(
            f"The weather's times have no offset, so they were taken to be in {zone}, as the "
            "data's are. Most providers give UTC. Name the zone with --weather-timezone."
        )
    if all(assumed):
        # A model keeps what was assumed for its training, and need not say so at each forecast.
        fleet = replace(fleet, options=replace(fleet.options, weather_timezone=zone))
    sites = {
        name: replace(series, runs=tuple(runs[name] for runs in providers))
        for name, series in fleet.sites.items()
    }
    return replace(fleet, sites=sites, warnings=tuple(warnings))


def _runs_by_site(table: Table, fleet: Fleet, clock: WeatherClock) -> dict[str, WeatherRuns]:
    options = fleet.options
    own_filters = [each for each in options.where if _column(table, each.partition("=")[0])]
    table.frame = selected_rows(table, ReadOptions(where=tuple(own_filters)))
    keys = [table.find(name or "") for name in (options.issued, options.lead or options.valid)]
    frame = table.frame = table.frame.dropna(subset=keys, how="all").reset_index(drop=True)
    site = _column(table, options.site or "site") if fleet.has_names else None
    is_repeat = (frame.duplicated([*keys, *filter(None, [site])]) & ~frame.duplicated()).to_numpy()
    issued = clock.seconds(frame[keys[0]], is_repeat & bool(options.lead))
    valid = (
        issued + _leads(frame[keys[1]], table)
        if options.lead
        else clock.seconds(frame[keys[1]], is_repeat)
    )
    others = {*keys, site, *(_column(table, each.partition("=")[0]) for each in own_filters)}
    values = {
        name: column_values(frame[name], table, options, unit_of(name), is_target=False)
        for name in frame
        if name not in others and holds_numbers(frame[name])
    }
    if not values:
        raise InputError("It has no column of numbers beside its times. Is it the right file?")
    everything = WeatherRuns(
        provider=Path(table.source).name.split(".")[0],
        issued=issued,
        valid=valid,
        values=pd.DataFrame(values),
        delay=options.delay_seconds,
        units={name: unit for name in values if (unit := table.units.get(name))},
    )
    if site is None:
        return dict.fromkeys(fleet.sites, _ordered(everything, np.arange(len(frame))))
    rows = rows_by_site(frame[site])
    if absent := [name for name in fleet.sites if name not in rows]:
        if len(absent) == len(fleet.sites):
            raise InputError(f"Its sites, {listed(rows, 5)}, are none of the data's. Rename them.")
        table.warnings.append(f"It has no runs for {listed(absent, 10)}.")
    return {name: _ordered(everything, rows.get(name, np.arange(0))) for name in fleet.sites}


def _column(table: Table, name: str) -> str | None:
    try:
        return table.find(name.strip())
    except InputError:
        return None


def _leads(column: pd.Series, table: Table) -> Floats:
    if pd.api.types.is_timedelta64_dtype(column):
        column = column.dt.total_seconds() / 3600
    hours = to_numbers(column, table.decimal)[0].to_numpy(float)
    if (wrong := ~((hours >= 0) & (hours <= LONGEST_LEAD_HOURS))).any():
        raise InputError(
            f"--lead is in hours, from 0 to {LONGEST_LEAD_HOURS}, but {column.name!r} holds "
            f"{str(column[wrong].iloc[0])!r}. For a column of times, use --valid."
        )
    return np.round(3600 * hours)


def _ordered(runs: WeatherRuns, rows: Any) -> WeatherRuns:
    """These rows by issue and valid time, with exact repeats dropped."""
    table = runs.values.iloc[rows].set_index([runs.issued[rows], runs.valid[rows]]).sort_index()
    if table.index.has_duplicates:
        if (table.groupby(level=[0, 1]).nunique() > 1).any(axis=None):
            raise InputError(
                "It gives different values for the same run and time. If they are for different "
                "sites, it needs the column that --site names (`site` with --site-columns). If "
                "they are from different providers, give each its own --weather file."
            )
        table = table.groupby(level=[0, 1]).first()
    issued, valid = (table.index.get_level_values(level).to_numpy(float) for level in (0, 1))
    return replace(runs, issued=issued, valid=valid, values=table.reset_index(drop=True))


def latest_arrival(fleet: Fleet) -> float:
    return max(runs.arrived.max(initial=0) for site in fleet.sites.values() for runs in site.runs)
