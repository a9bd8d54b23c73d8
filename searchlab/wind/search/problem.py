"""A fleet split, scaled and folded for one family: all that a worker needs."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd

from searchlab.arrays import Ints
from searchlab.exceptions import InputError
from searchlab.options.checks import as_list
from searchlab.wind.data.fleet import Fleet
from searchlab.wind.data.fleet_reader import find_columns
from searchlab.wind.data.options import duration
from searchlab.wind.data.series import Series, describe_step, steps_in_an_hour
from searchlab.wind.evaluation.dataset import futures
from searchlab.wind.evaluation.encoding import Encoding
from searchlab.wind.evaluation.horizons import fitted_horizons
from searchlab.wind.forecasting.recipe import Recipe, Training
from searchlab.wind.models.family import Searchable
from searchlab.wind.models.fleet_family import FleetFamily, for_fleets
from searchlab.wind.search.settings import SearchSettings
from searchlab.wording import listed

SHORTLIST_FORECASTS = 50_000_000


@dataclass(frozen=True, eq=False)
class Problem:
    family: Searchable
    training: Training
    settings: SearchSettings

    @classmethod
    def of(
        cls,
        fleet: Fleet,
        family: Searchable,
        settings: SearchSettings,
        until: pd.Timestamp | None = None,
        first_origin: pd.Timestamp | None = None,
    ) -> Self:
        """Raises InputError for whatever would stop a search.

        The test part is the end of `fleet`. A backtest's search has none: it learns from all that
        was known at `until`, with origins counted from `first_origin`.
        """
        fleet, template = with_inputs(fleet, family, settings)
        if until is None:
            fleet = fleet.without_long_empty_edges()
            rows, anchor = int(len(fleet) * (1 - settings.test_size)), fleet.index[0].normalize()
        else:
            fleet = fleet.observed_by(until)
            rows, anchor = len(fleet), first_origin or until
        has_weather = bool(template.known_ahead or template.weather)
        recipe = Recipe(
            folds=settings.folds or for_fleets(family).usual_folds(has_weather),
            fold_scheme=settings.fold_scheme,
            quantiles=settings.quantiles,
            capacity=settings.capacity,
            fitness=settings.fitness or family.defaults.fitness,
            total=settings.total,
            origin_every=steps_between_origins(settings, fleet),
            origin_anchor=template.step_of(anchor),
            fitted_horizons=() if has_weather else _fitted_horizons(family, settings, template),
        )
        recipe = recipe.spaced_for(for_fleets(family), fleet, max(rows, 1), template)
        problem = cls(family, Training.of(fleet, rows, template, recipe), settings)
        if until is None:
            problem.check_test_part()
        return problem

    @property
    def fleet(self) -> Fleet:
        return self.training.fleet

    @property
    def recipe(self) -> Recipe:
        return self.training.recipe

    @property
    def encoding(self) -> Encoding:
        """One site's, for what all of them share."""
        return self.training.encoding.first

    @cached_property
    def fleet_family(self) -> FleetFamily:
        return for_fleets(self.family).adapted(self.training.data)

    @property
    def unit(self) -> float:
        """From scaled errors to the data's unit. Large and small sites count alike."""
        return float(self.training.encoding.spans.mean())

    @property
    def shortlist(self) -> int:
        """How many candidates may be blended. One task holds the forecasts of them all."""
        data = self.training.data
        forecasts = len(data.sites) * len(data.origins) * len(data.horizons)
        return min(self.family.defaults.shortlist, max(SHORTLIST_FORECASTS // forecasts, 8))

    @cached_property
    def test_origins(self) -> Ints:
        rows = np.arange(self.training.rows, len(self.fleet))
        steps = self.encoding.step_of(self.fleet.index[0]) + rows - self.recipe.origin_anchor
        needs_observation = not (self.encoding.weather or self.encoding.weather_only)
        return rows[
            (steps % self.recipe.origin_every == 0)
            & (self.fleet.observed[rows] | (not needs_observation))
        ]

    @cached_property
    def fingerprint(self) -> str:
        return self.fleet.fingerprint([*self.encoding.covariates, *self.encoding.known_ahead])

    def check_test_part(self, *, must_be_observed: bool = False) -> None:
        """A comparison needs scores at every horizon. A search needs only times to forecast."""
        horizons, origins = self.encoding.horizons, self.test_origins
        values = self.fleet.values if must_be_observed else np.zeros((1, len(self.fleet)))
        scored = sum((~np.isnan(futures(v, horizons)[origins])).sum(axis=0) for v in values)
        if np.min(scored) < 2:
            raise InputError(
                f"The series is too short to test at horizon {max(horizons)}: its test part has "
                f"{len(origins)} origins. Give more data, raise --test-size or lower --horizon."
            )


def _fitted_horizons(
    family: Searchable, settings: SearchSettings, own: Encoding
) -> tuple[int, ...]:
    if settings.every_horizon or not for_fleets(family).interpolates_horizons:
        return ()
    some = fitted_horizons(own.horizons, own.step_seconds)
    return some if some != own.horizons else ()


def steps_between_origins(settings: SearchSettings, fleet: Fleet) -> int:
    given = settings.origin_every
    steps, rest = divmod(duration(given, "--origin-every") if given else fleet.step, fleet.step)
    if rest or not steps:
        step = describe_step(fleet.step)
        raise InputError(f"--origin-every must be a multiple of the data's step, {step}.")
    return int(steps)


def with_inputs(
    fleet: Fleet, family: Searchable, settings: SearchSettings
) -> tuple[Fleet, Encoding]:
    """The fleet without the columns that the model will not read, and an encoding of the rest."""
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
        warnings += (f"{family.name} uses the target alone; the covariates were left out.",)
        covariates = known_ahead = weather = ()
    kept = [first.target, *covariates, *known_ahead]
    with suppress(InputError):
        kept += find_columns(list(first.frame), [str(settings.capacity)])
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
        horizons=settings.horizon,
        covariates=covariates,
        known_ahead=known_ahead,
        weather=weather,
        weather_only=settings.weather_only,
        fill=settings.fill,
        published=settings.protocol == "published",
    )
    return replace(fleet, sites=sites, warnings=warnings), template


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
    columns = [own or list(runs.values) for own, runs in zip(chosen, series.runs, strict=True)]
    return tuple(tuple(dict.fromkeys(own)) for own in columns), rest if series.runs else list(
        wanted
    )


def _without_empty(
    fleet: Fleet, weather: tuple[tuple[str, ...], ...]
) -> tuple[tuple[tuple[str, ...], ...], tuple[str, ...]]:
    """Each provider's columns that have a value at some site, and notes on the others."""
    kept, notes = [], []
    for place, names in enumerate(weather):
        tables = [series.runs[place].values for series in fleet.sites.values()]
        empty = [name for name in names if all(table[name].isna().all() for table in tables)]
        kept.append(tuple(name for name in names if name not in empty) or names)
        # A line that ends in a comma makes a column without a name.
        if named := [name for name in empty if not re.fullmatch(r"column \d+", name)]:
            provider = fleet.first.runs[place].provider
            notes.append(f"{listed(named)} of {provider} is empty, and was left out.")
    return tuple(kept), tuple(notes)


def _columns(series: Series, wanted: Sequence[str], option: str) -> tuple[str, ...]:
    found = find_columns(list(series.frame), wanted, series.file_columns)
    if series.target in found:
        raise InputError(f"{series.target!r} is the target, so it cannot be in {option}.")
    return tuple(found)
