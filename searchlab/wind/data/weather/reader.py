"""Weather files to each site's runs."""

import os
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from searchlab.exceptions import InputError
from searchlab.support.wording import counted, listed
from searchlab.wind.data.fleet import Fleet
from searchlab.wind.data.formats.table import rows_by_site
from searchlab.wind.data.options import ReadOptions
from searchlab.wind.data.reader import named_errors
from searchlab.wind.data.side_tables import column_named
from searchlab.wind.data.weather.clock import WeatherClock
from searchlab.wind.data.weather.ensembles import summarised
from searchlab.wind.data.weather.places import Places, as_texts, places_in
from searchlab.wind.data.weather.rows import ARRIVED, DELAY, PROVIDER, Rows, rows_of
from searchlab.wind.data.weather.runs import WeatherRuns
from searchlab.wind.data.weather.sources import weather_tables
from searchlab.wind.data.weather.without_runs import LOOKS_AHEAD
from searchlab.wind.notices import Notice

BySite = dict[str, WeatherRuns]
FEWEST_REPEATS = 200
MOST_CONFLICTS = 0.05
"""If more of the times have conflicting rows, the file mixes sites, providers or members."""


def with_weather(
    fleet: Fleet, weather: Any, filters: Sequence[str] = (), must_all_apply: bool = False
) -> Fleet:
    """`fleet` with the runs in `weather`: a file, folder or table, or a list with one a provider.

    Each of the `filters` of --where applies to the files that have its column.
    """
    sources = list(weather) if isinstance(weather, list | tuple) else [weather]
    if weather is None or not sources:
        return fleet
    options, places = fleet.options, places_in(fleet.options.coordinates)
    filters = tuple(dict.fromkeys([*options.where, *filters]))
    reading = ReadOptions(site=options.site or "site", where=filters, lead=options.lead)
    groups = [weather_tables(source, reading, _own_places(fleet, places)) for source in sources]
    columns = {f: f.partition("=")[0] for f in filters if f not in options.where}
    unused = [
        f for f, c in columns.items() if not any(column_named(t, [c]) for g in groups for t in g)
    ]
    if must_all_apply and unused:
        raise InputError(f"Neither the data nor the weather has the column of --where {unused[0]}.")
    where = tuple(each for each in filters if each not in unused)
    fleet = replace(fleet, options=replace(options, where=where, coordinates=as_texts(places)))
    warnings, providers, assumed = list(fleet.warnings), list[BySite](), []
    for source, tables in zip(sources, groups, strict=True):
        name, parts = os.fspath(source) if isinstance(source, str | os.PathLike) else "data", []
        for table in tables:
            with named_errors(table.source):
                parts.append(rows_of(table, fleet, clock := WeatherClock(table, fleet)))
            assumed.append(clock.assumed)
        notes = [text for table in tables for text in table.warnings]
        with named_errors(name):
            providers += _providers(_joined(parts), Path(name).name.split(".")[0], fleet, notes)
        warnings += [each.prefixed(f"{name}: ") for each in dict.fromkeys(notes)]
    if (zone := next(filter(None, assumed), "UTC")) != "UTC":
        warnings.append(
            Notice(
                "times_assumed",
                f"The weather's times have no offset, so they were taken to be in {zone}, as the "
                "data's are. Most providers give UTC. Name the zone with --weather-timezone.",
            )
        )
    # A model keeps what was assumed and stated for its training, for files that do not say so.
    kept: dict[str, Any] = {"weather_timezone": zone} if all(assumed) else {}
    delays = {runs.delay for own in providers for runs in own.values()}
    if not options.weather_delay and len(delays) == 1 and (delay := delays.pop()):
        kept["weather_delay"] = f"{delay / 3600:g}h"
    sites = {
        name: replace(series, runs=tuple(runs[name] for runs in providers))
        for name, series in fleet.sites.items()
    }
    return replace(
        fleet, sites=sites, options=replace(fleet.options, **kept), warnings=tuple(warnings)
    )


def _own_places(fleet: Fleet, places: Places) -> Places:
    if not places or (not fleet.has_names and len(places) == 1):
        return places
    if not fleet.has_names:
        raise InputError("The data is one series, so --coordinates must give one place.")
    if absent := [name for name in fleet.active if name not in places]:
        raise InputError(f"--coordinates lacks {listed(absent, 10)}. Add them to its file.")
    return {name: places[name] for name in fleet.sites if name in places}


def _joined(parts: Sequence[Rows]) -> Rows:
    """A folder's files, which are one provider's."""
    units = {name: unit for part in parts for name, unit in part.units.items()}
    if mixed := [n for part in parts for n, unit in part.units.items() if unit != units[n]]:
        raise InputError(f"Its files give {mixed[0]!r} in different units. Convert them to one.")
    keys = pd.concat([part.keys for part in parts], ignore_index=True)
    return Rows(keys, pd.concat([part.values for part in parts], ignore_index=True), units)


def _providers(rows: Rows, name: str, fleet: Fleet, notes: list[Notice]) -> Iterator[BySite]:
    keys = rows.keys
    groups = rows_by_site(keys[PROVIDER]) if PROVIDER in keys else {}
    for provider, own in (dict(sorted(groups.items())) or {name: np.arange(len(keys))}).items():
        values = rows.values.iloc[own]
        values = (
            values.dropna(axis=1, how="all")
            if len(groups) > 1 and values.notna().any(axis=None)
            else values
        )
        yield _by_site(Rows(keys.iloc[own], values, rows.units), provider, fleet, notes)


def _by_site(rows: Rows, provider: str, fleet: Fleet, notes: list[Notice]) -> BySite:
    keys, delay = rows.keys, fleet.options.delay_seconds
    if DELAY in keys and not fleet.options.weather_delay:
        delay = 3600 * float(keys[DELAY].fillna(0).clip(lower=0).max())
    is_ensemble = "member" in keys and keys["member"].nunique() > 1

    def runs_in(own: Any) -> WeatherRuns:
        names = ["issued", "valid", *["member"] * is_ensemble]
        index = pd.MultiIndex.from_frame(keys.iloc[own][names])
        table, units = _without_repeats(rows.values.iloc[own].set_axis(index), notes), rows.units
        if is_ensemble:
            table, units = summarised(table.droplevel("member"), units)
        issued, valid = (table.index.get_level_values(level).to_numpy(float) for level in (0, 1))
        values = table.reset_index(drop=True)
        runs = WeatherRuns(
            provider=provider, issued=issued, valid=valid, values=values, delay=delay, units=units
        )
        if ARRIVED not in keys:
            return runs
        hours = keys.iloc[own].groupby("issued")[ARRIVED].max().reindex(issued).to_numpy()
        return replace(runs, received=issued + 3600 * hours)

    sites = rows_by_site(keys["site"]) if "site" in keys else {}
    if not (sites and fleet.has_names):
        found = dict.fromkeys(fleet.sites, runs_in(np.arange(len(keys))))
    else:
        if absent := [name for name in fleet.active if name not in sites]:
            if len(absent) == len(fleet.active):
                raise InputError(
                    f"Its sites, {listed(sites, 5)}, are none of the data's. Rename them."
                )
            text = f"It has no runs for {listed(absent, 10)}."
            notes.append(Notice("weather_incomplete", text, absent))
        found = {name: runs_in(sites.get(name, np.arange(0))) for name in fleet.sites}
    if _never_changes(next(iter(found.values()))) and not any(
        each.code == "weather_looks_ahead" for each in notes
    ):
        text = f"All its runs give the same values for a time, {LOOKS_AHEAD}"
        notes.append(Notice("weather_looks_ahead", text))
    return found


def _without_repeats(table: pd.DataFrame, notes: list[Notice]) -> pd.DataFrame:
    """The table in the order of its index, without repeats. A few that conflict are left out."""
    if not table.index.has_duplicates:
        return table.sort_index()
    groups = table.groupby(level=list(range(table.index.nlevels)))
    conflicts = groups.max() > groups.min()
    count = int(conflicts.any(axis=1).sum())
    if count > MOST_CONFLICTS * len(conflicts):
        raise InputError(
            "It gives different values for the same run and time. If they are for different "
            "sites, it needs the column that --site names (`site` with --site-columns). Different "
            "providers need a column `provider`, and an ensemble's members a column `member`."
        )
    if count:
        first = pd.Timestamp(conflicts.any(axis=1).idxmax()[0], unit="s")
        text = f"Left out: {counted(count, 'time')} with two values, from the run of {first} on."
        notes.append(Notice("duplicates", text))
    return groups.first().mask(conflicts)


def _never_changes(runs: WeatherRuns) -> bool:
    """Whether runs that were issued over two hours apart agree exactly on the times they share."""
    order = np.lexsort((runs.issued, runs.valid))
    is_pair = (np.diff(runs.valid[order]) == 0) & (np.diff(runs.issued[order]) > 7200)
    changes = np.diff(runs.values.to_numpy(float)[order], axis=0)[is_pair]
    changes = changes[~np.isnan(changes).all(axis=1)]
    return len(changes) >= FEWEST_REPEATS and not np.nan_to_num(changes).any()


def latest_arrival(fleet: Fleet) -> float:
    return max(runs.arrived.max(initial=0) for site in fleet.sites.values() for runs in site.runs)
