"""Choosing what a search's models will read, and when."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

from searchlab.exceptions import InputError
from searchlab.options.checks import as_list
from searchlab.support.wording import listed
from searchlab.wind.data.capacity import capacity_column
from searchlab.wind.data.fleet import Fleet
from searchlab.wind.data.fleet_reader import find_columns
from searchlab.wind.data.series import Series, steps_in_an_hour
from searchlab.wind.data.weather.ensembles import SPREAD
from searchlab.wind.evaluation.encoding import Encoding
from searchlab.wind.models.family import Searchable
from searchlab.wind.notices import Notice
from searchlab.wind.scheduling.schedule import YEAR, Schedule
from searchlab.wind.search.settings import SearchSettings


def with_inputs(
    fleet: Fleet, family: Searchable, settings: SearchSettings
) -> tuple[Fleet, Encoding, Schedule]:
    """The fleet without the columns that the model will not read, an encoding of the rest, and
    the schedule of its forecasts."""
    schedule = Schedule.of(fleet, settings.issue_at, settings.deliver, settings.delay_seconds)
    first, warnings = fleet.first, fleet.warnings
    covariates = _columns(first, settings.covariates, "--covariates")
    weather, rest = _weather_columns(first, settings.known_ahead)
    weather, notes = _without_empty(fleet, weather)
    warnings += notes
    known_ahead = _columns(first, rest, "--known-ahead")
    if settings.weather_only and not ((known_ahead or weather) and family.takes_covariates):
        raise InputError(
            "--weather-only needs --weather or --known-ahead, and a model that reads them."
        )
    if (covariates or known_ahead or weather) and not family.takes_covariates:
        warnings += (
            Notice(
                "column_left_out",
                f"{family.name} uses the target alone; the covariates were left out.",
            ),
        )
        covariates = known_ahead = weather = ()
    always = [*known_ahead, *filter(None, [capacity_column(first, settings.capacity)])]
    kept = [first.target, *covariates, *always]
    if settings.now:
        now = fleet.moment(settings.now, "--now")
        if now <= fleet.index[0]:
            raise InputError(f"--now {now} lies before the data, which begins at {fleet.index[0]}.")
        fleet = fleet.replayed(now, settings.delay_seconds, always).on(
            fleet.index[fleet.index <= now]
        )
    sites = {
        name: replace(
            series,
            frame=series.frame[list(dict.fromkeys(kept))],
            runs=tuple(runs.columns(own) for runs, own in zip(series.runs, weather, strict=False)),
        )
        for name, series in fleet.sites.items()
    }
    start, step = fleet.index[0], fleet.step.total_seconds()
    offset = start.utcoffset()
    template = Encoding(
        target=first.target,
        unit=first.unit,
        step_seconds=step,
        hour=steps_in_an_hour(fleet.step),
        grid_phase_seconds=start.timestamp() % step,
        utc_offset_seconds=None if offset is None else offset.total_seconds(),
        horizons=_horizons(fleet, settings, schedule),
        covariates=covariates,
        known_ahead=known_ahead,
        weather=weather,
        weather_only=settings.weather_only,
        fill=settings.fill,
        published=settings.protocol == "published",
    )
    fleet = replace(fleet, sites=sites, warnings=warnings)
    return fleet.with_head_start(schedule.lag_seconds), template, schedule


def _horizons(fleet: Fleet, settings: SearchSettings, schedule: Schedule) -> tuple[int, ...]:
    """Counted from the cutoff. Delivery days need those of every season."""
    if not schedule.deliver:
        return tuple(horizon + schedule.lag // fleet.step for horizon in settings.horizon)
    cutoffs = schedule.cutoffs(fleet.index[0], fleet.index[-1] + YEAR)
    return schedule.needed_horizons(cutoffs)


def _weather_columns(
    series: Series, wanted: Sequence[str]
) -> tuple[tuple[tuple[str, ...], ...], list[str]]:
    """Each provider's inputs, and the wanted names that none of them has."""
    chosen: list[list[str]] = [[] for _ in series.runs]
    rest = []
    for text in wanted if series.runs else ():
        is_one_name = any(
            text in table for table in (series.frame, *(r.values for r in series.runs))
        )
        for name in [text] if is_one_name else as_list(text):
            before = sum(map(len, chosen))
            for own, runs in zip(chosen, series.runs, strict=True):
                with suppress(InputError):
                    own += find_columns(list(runs.values), [name])
            rest += [name] * (sum(map(len, chosen)) == before)
    if any(chosen) and not all(chosen):
        runs = series.runs[chosen.index([])]
        raise InputError(
            f"--known-ahead names no column of {runs.provider}: {listed(runs.values)}."
        )
    for own, runs in zip(chosen, series.runs, strict=True):
        own += [name + SPREAD for name in own if name + SPREAD in runs.values]
    columns = [own or list(runs.values) for own, runs in zip(chosen, series.runs, strict=True)]
    return tuple(tuple(dict.fromkeys(own)) for own in columns), rest if series.runs else list(
        wanted
    )


def _without_empty(
    fleet: Fleet, weather: tuple[tuple[str, ...], ...]
) -> tuple[tuple[tuple[str, ...], ...], tuple[Notice, ...]]:
    """Each provider's columns that have a value at some site, and notes on the others."""
    kept, notes = [], []
    for place, names in enumerate(weather):
        tables = [series.runs[place].values for series in fleet.sites.values()]
        empty = [name for name in names if all(table[name].isna().all() for table in tables)]
        kept.append(tuple(name for name in names if name not in empty) or names)
        # A line that ends in a comma makes a column without a name.
        if named := [name for name in empty if not re.fullmatch(r"column \d+", name)]:
            provider = fleet.first.runs[place].provider
            text = f"{listed(named)} of {provider} is empty, and was left out."
            notes.append(Notice("column_left_out", text))
    return tuple(kept), tuple(notes)


def _columns(series: Series, wanted: Sequence[str], option: str) -> tuple[str, ...]:
    found = find_columns(list(series.frame), wanted, series.file_columns)
    if series.target in found:
        raise InputError(f"{series.target!r} is the target, so it cannot be in {option}.")
    return tuple(found)
