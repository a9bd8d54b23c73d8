"""A search's winner, fitted and ready to forecast."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Unpack

import numpy as np
import pandas as pd

from searchlab.arrays import Floats, Ints
from searchlab.compiling import avoiding_numba
from searchlab.data.capacity import Capacity, parsed_capacity
from searchlab.data.fleet import TOTAL, Fleet
from searchlab.data.fleet_reader import FleetSource
from searchlab.data.options import ReadOptions
from searchlab.data.series import Series, describe_step, steps_in_an_hour
from searchlab.evaluation.fleet_data import FleetData, FleetEncoding, Forecast
from searchlab.evaluation.horizons import at_horizons
from searchlab.evaluation.quantiles import interpolated
from searchlab.evaluation.validation import HeldOut
from searchlab.exceptions import InputError
from searchlab.forecasting import new_data, review, tables
from searchlab.forecasting.ensemble import Ensemble, Member
from searchlab.forecasting.fallback import fallback_model, without_weather
from searchlab.forecasting.model import Model
from searchlab.forecasting.paths import Dependence, with_scenarios
from searchlab.forecasting.recipe import Recipe, Training
from searchlab.forecasting.refitting import refitted
from searchlab.forecasting.total import Total
from searchlab.keywords import ForecastOptions, explained
from searchlab.models.family import Searchable
from searchlab.models.fleet_family import for_fleets
from searchlab.progress import Progress, usual_progress
from searchlab.space import Candidate
from searchlab.threads import one_thread

MOST_PATHS = 10_000


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Forecaster:
    """A fitted model that forecasts from new data. `searchlab.load` and `Run.load` return one.

    Example:
        >>> import searchlab
        >>> run = searchlab.search(model="nielsen", horizon="1,6", workers=0, report=False)
        >>> run.load()
        Forecaster(nielsen: 'wind_speed (m/s)' at horizons 1, 6 of 1 h; memory 1 step)
    """

    family: Searchable
    encoding: FleetEncoding
    recipe: Recipe
    reading: ReadOptions
    model: Model
    candidates: tuple[Candidate, ...]
    """Those that the search chose. A refit blends them again."""
    fallback: Model | None = None
    total: Total | None = None
    dependence: Dependence | None = None
    left_out: Mapping[str, str] = field(default_factory=dict)

    @classmethod
    def trained(
        cls,
        family: Searchable,
        candidates: Sequence[Candidate],
        training: Training,
        out_of_fold: Sequence[HeldOut | None] | None = None,
    ) -> "Forecaster":
        """Blend, calibrate and fit. `out_of_fold` saves repeating a search's folds."""
        data, bounds = training.data, training.encoding.scaled_bounds
        held_out = out_of_fold or [None] * len(candidates)
        first_stage = Ensemble.trained(
            for_fleets(family), candidates, held_out, data, training.folds, bounds
        )
        return cls._calibrated(family, *first_stage, training)

    @classmethod
    def _calibrated(
        cls, family: Searchable, ensemble: Ensemble, out_of_fold: Forecast, training: Training
    ) -> "Forecaster":
        data, encoding = training.data, training.encoding
        model, points = Model.calibrated(ensemble, out_of_fold, data)
        return cls(
            family=family,
            encoding=encoding,
            recipe=training.recipe,
            reading=training.fleet.options,
            model=model,
            candidates=tuple(member.candidate for member in model.ensemble.members),
            fallback=fallback_model(training) if encoding.first.weather else None,
            total=Total.calibrated(points, data, encoding) if training.recipe.total else None,
            dependence=Dependence.calibrated(points, training),
            left_out=training.fleet.left_out,
        )

    @property
    def members(self) -> tuple[Member, ...]:
        return self.model.ensemble.members

    @property
    def sites(self) -> list[str]:
        """The names of a fleet's sites; empty for a single series."""
        return [name for name in self.encoding.sites if name]

    @property
    def memory(self) -> int | None:
        """The steps of history that a point forecast depends on; None if no limit is known."""
        memory, own = self.model.memory, self.encoding.first
        if memory and self.fallback:
            memory = max(memory, self.fallback.memory or 0)
        if memory and own.fill == "similar-days":
            # Gaps take values from two weeks earlier. A reservoir's limit has room for that.
            weeks = round(14 * 86400 / own.step_seconds)
            return memory if memory >= 2 * weeks else memory + weeks
        return 1 if own.weather_only and not own.covariates else memory

    def __repr__(self) -> str:
        own, horizons = self.encoding.first, self.encoding.first.horizons
        shown = (
            ", ".join(map(str, horizons))
            if len(horizons) < 6
            else f"{horizons[0]} to {horizons[-1]}"
        )
        sites = f" at {len(self.sites)} sites" * bool(self.sites)
        memory = f"{self.memory:,} step{'s' * (self.memory > 1)}" if self.memory else "not stated"
        return (
            f"Forecaster({self.family.name}: {own.target!r}{sites} at horizons {shown} of "
            f"{describe_step(own.step)}; memory {memory})"
        )

    @explained
    def forecast(
        self, data: FleetSource = None, *, scenarios: int = 0, **options: Unpack[ForecastOptions]
    ) -> pd.DataFrame:
        """The next steps: origin, horizon, time, forecast and quantiles, and a fleet's site first.

        The origin is the last observation, or with weather runs the last row. The data is read as
        the search read its own, unless the options say otherwise. Whatever may have changed the
        forecast is raised as a ForecastWarning, and listed in the table's `attrs["notes"]`.

        Args:
            data: A file, a list of files or a pandas object, with the latest history.
            scenarios: Add this many possible paths, as the columns scenario1, scenario2, ...

        Example:
            >>> import searchlab
            >>> run = searchlab.search(model="persistence", horizon=1, workers=0, report=False)
            >>> run.load().forecast(origin="2013-12-01T18:00")[["horizon", "forecast"]]
               horizon  forecast
            0        1      4.63
        """
        _, table = self.at_origin(data, **options)
        return with_scenarios(table, self.paths(table, scenarios)) if scenarios else table

    def at_origin(self, data: FleetSource, **options: Any) -> tuple[Fleet, pd.DataFrame]:
        """The data up to the origin, and the forecast from there. Its notes have been raised."""
        origin, strict = options.pop("origin", None), options.pop("strict", False)
        given, own = self.read_fleet(data, **options), self.encoding.first
        fleet = new_data.with_the_models_sites(given, self.encoding, list(self.left_out))
        time = (
            new_data.usual_origin(fleet, own) if origin is None else fleet.time(origin, "--origin")
        )
        fleet = fleet.reaching(time)
        row = int(fleet.index.searchsorted(time))
        encoded = self.encoded(fleet, row + 1, row)
        served, notes = review.at_origin(self, given, fleet, encoded)
        notes = review.of_source(self, given, options) + notes
        notes += review.of_last_rows(given, time, own) if origin is None else []
        review.announce(notes, strict)
        with avoiding_numba():
            table = self._table(fleet, encoded, np.array([row]))
        if fleet.has_names:
            served += [TOTAL] * (len(served) == len(fleet.sites))
            table = table[table["site"].isin(served)].reset_index(drop=True)
        table.attrs["notes"] = notes
        return fleet.on(fleet.index[: row + 1]), table

    def paths(self, table: pd.DataFrame, count: int) -> dict[str, Floats]:
        """Each site's possible paths, by path and horizon, around one origin's forecast."""
        if self.dependence is None:
            raise InputError("This model does not know how its errors hang together. Refit it.")
        if not isinstance(count, int) or not 1 <= count <= MOST_PATHS:
            raise InputError(f"--scenarios must be a whole number from 1 to {MOST_PATHS:,}.")
        rng = np.random.default_rng(0)
        return self.dependence.paths(table, self.encoding, self.recipe.quantiles, count, rng)

    def backtest(self, data: Fleet | Series, origins: Ints) -> pd.DataFrame:
        """The same from each of these rows of `data`, beside what was then observed."""
        fleet = Fleet.of(data) if isinstance(data, Series) else data
        fleet = replace(fleet, sites={name: fleet.sites[name] for name in self.encoding.sites})
        table = self._table(fleet, self.encoded(fleet, origins[-1] + 1, origins[0]), origins)
        measured = tables.measured(fleet, list(fleet.sites), bool(self.total))
        observed = tables.observed_later(measured, origins, self.encoding.first.horizons)
        table.insert(table.columns.get_loc("forecast"), "observed", observed)
        return table

    @explained
    def refit(
        self,
        data: FleetSource = None,
        *,
        capacity: Capacity = None,
        progress: Progress | None = None,
        **options: Unpack[ForecastOptions],
    ) -> "Forecaster":
        """The same candidates, fitted and calibrated again on new data, without a search.

        Args:
            data: A file, a list of files or a pandas object. A fleet may have other sites.
            capacity: The installed power, if it has changed: a number, a column or a table.
            progress: What to tell of its steps. In a notebook the default shows them.

        Example:
            >>> import searchlab
            >>> run = searchlab.search(model="nielsen", horizon=1, workers=0, report=False)
            >>> run.load().refit().save("latest")
        """
        given: dict[str, Any] = dict(options)
        origin, strict = given.pop("origin", None), given.pop("strict", False)
        fleet = self.read_fleet(data, **given)
        known = fleet.observed_by(
            fleet.index[-1] if origin is None else fleet.time(origin, "--origin")
        )
        recipe = (
            self.recipe
            if capacity is None
            else replace(self.recipe, capacity=parsed_capacity(capacity))
        )
        own = replace(
            self.encoding.first,
            target=fleet.first.target,
            unit=fleet.first.unit or self.encoding.first.unit,
            hour=steps_in_an_hour(fleet.step),
        )
        if recipe.learnt_every is None:
            recipe = recipe.spaced_for(self.model.ensemble.family, known, len(known), own)
        training = Training.of(known, len(known), own, recipe)
        review.announce(
            review.of_source(self, fleet, given, is_refit=True)
            + review.of_training(self, training),
            strict,
        )
        tell = (progress or usual_progress()).step
        with one_thread():
            first_stage = refitted(self.model, self.encoding, self.candidates, training, tell)
            tell("calibrating the quantiles")
            calibrated = self._calibrated(self.family, *first_stage, training)
        return replace(calibrated, candidates=self.candidates)

    def save(self, folder: str | os.PathLike[str]) -> None:
        """Write the model to a new folder, from which `searchlab.load` reads it."""
        from searchlab.forecasting.storage import save

        save(self, folder)

    def read(self, data: FleetSource = None, **options: Any) -> Series:
        """`data` as the series that a model of one site would forecast from."""
        return self.read_fleet(data, **options).first

    def read_fleet(self, data: FleetSource = None, weather: Any = None, **options: Any) -> Fleet:
        return new_data.read_for(self.encoding, self.reading, data, weather, **options)

    def encoded(self, fleet: Fleet, rows: int, origin: int) -> FleetData:
        data, recipe = self.encoding.encode(fleet, int(rows)), self.recipe
        if recipe.learnt.is_format_2:
            recipe = replace(recipe, origin_anchor=data.sites[0].first_step + int(origin))
        return recipe.applied(data)

    def _table(self, fleet: Fleet, data: FleetData, origins: Ints) -> pd.DataFrame:
        if self.model.memory:
            # Older rows cannot change the result, and would only make it slower.
            reach = 2 * (self.memory or 0) + self.model.error_reach(data)
            forgotten = max(0, int(origins[0]) - reach)
            values = self._values(data.since(forgotten), origins - forgotten)
        else:
            values = self._values(data, origins)
        horizons = self.encoding.first.horizons
        return tables.forecast_table(fleet, values, origins, horizons, self.recipe.quantiles)

    def _values(self, data: FleetData, wanted: Ints) -> dict[str, Floats]:
        """By site: for each wanted origin and horizon, the point and the quantiles."""
        origins = self.model.origins_read(data, wanted)
        forecast = self.model.predict(data, origins, wanted[0])
        points, places, values = forecast.point.copy(), origins.searchsorted(wanted), {}
        uncovered = ~np.array([site.covered[origins] for site in data.sites])
        if self.fallback and uncovered.any():
            plain = without_weather(data)
            other = self.fallback.predict(plain, origins, wanted[0])
            points[uncovered] = other.point[uncovered]
        for site, (name, own) in enumerate(self.encoding.sites.items()):
            quantiles = self.model.quantiles(forecast, origins, data, site)
            if self.fallback and uncovered[site].any():
                instead = self.fallback.quantiles(other, origins, plain, site)
                quantiles[uncovered[site]] = instead[uncovered[site]]
            points[site] = np.clip(points[site], *self.encoding.scaled_bounds[site])
            is_median = self.recipe.fitness == "pinball"
            point = quantiles[..., data.levels.index(0.5)] if is_median else points[site]
            point = at_horizons(point[places], data.horizons, own.horizons)
            scaled = np.dstack([point, self._as_asked(quantiles[places], data)])
            values[name] = np.clip(own.scale.undo(scaled), *own.bounds)
        if self.total:
            quantiles = self.total.quantiles(points, origins, data, self.encoding)[places]
            total = np.sum([own[..., 0] for own in values.values()], axis=0)
            bounds = np.sum([own.bounds for own in self.encoding.sites.values()], axis=0)
            values[TOTAL] = np.dstack([total, np.clip(self._as_asked(quantiles, data), *bounds)])
        return values

    def _as_asked(self, quantiles: Floats, data: FleetData) -> Floats:
        """At all the horizons and levels that were asked for, from those that were fitted."""
        everywhere = at_horizons(quantiles, data.horizons, self.encoding.first.horizons)
        return interpolated(everywhere, data.levels, self.recipe.quantiles)
