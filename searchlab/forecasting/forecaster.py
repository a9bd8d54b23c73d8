"""A search's winner, fitted and ready to forecast."""

import os
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Unpack

import numpy as np
import pandas as pd

from searchlab.arrays import Floats, Ints
from searchlab.data.columns import listed
from searchlab.data.fleet import TOTAL, Fleet
from searchlab.data.fleet_reader import FleetSource
from searchlab.data.options import ReadOptions
from searchlab.data.series import Series, describe_step
from searchlab.evaluation.fleet_data import FleetData, FleetEncoding
from searchlab.evaluation.quantiles import interpolated
from searchlab.evaluation.validation import HeldOut
from searchlab.exceptions import ForecastWarning, InputError
from searchlab.forecasting import new_data, readiness, tables
from searchlab.forecasting.ensemble import Member
from searchlab.forecasting.fallback import fallback_model, without_weather
from searchlab.forecasting.memory import TOLERANCE, forgetting_error, measured_memory
from searchlab.forecasting.model import Model, error_reach, origins_read
from searchlab.forecasting.recipe import Recipe, Training
from searchlab.forecasting.total import Total
from searchlab.keywords import FleetOptions, explained
from searchlab.models.family import Searchable
from searchlab.models.fleet_family import for_fleets
from searchlab.space import Candidate

NEVER_FORGETS = (
    "This model does not forget: its forecast depends on where the history starts, and can drift "
    "far off. Search again to replace it."
)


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
        data, encoding = training.data, training.encoding
        held_out = out_of_fold or [None] * len(candidates)
        model, points = Model.trained(
            for_fleets(family), candidates, held_out, data, training.folds, encoding.scaled_bounds
        )
        return cls(
            family=family,
            encoding=encoding,
            recipe=training.recipe,
            reading=training.fleet.options,
            model=model,
            candidates=tuple(member.candidate for member in model.ensemble.members),
            fallback=fallback_model(training) if encoding.first.weather else None,
            total=Total.calibrated(points, data, encoding) if training.recipe.total else None,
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

    @property
    def notes_on_memory(self) -> list[str]:
        """For a model that has just been trained."""
        return [NEVER_FORGETS] * (self.memory is None and not self.encoding.first.published)

    def notes_on_coverage(self, fleet: Fleet, origins: Ints) -> list[str]:
        """On the forecasts from these rows that no weather run covers."""
        if not self.fallback:
            return []
        sites = self._encoded(fleet, origins[-1] + 1, origins[0]).sites
        missing = ~np.array([site.covered[origins] for site in sites])
        note = (
            f"No weather run covered {missing.sum():,} of the {missing.size:,} forecasts from "
            f"{fleet.index[origins[0]]} to {fleet.index[origins[-1]]}. They come from the history."
        )
        return [note] * bool(missing.any())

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
        self, data: FleetSource = None, *, origin: object = None, **options: Unpack[FleetOptions]
    ) -> pd.DataFrame:
        """The next steps: origin, horizon, time, forecast and quantiles, and a fleet's site first.

        The data is read as the search read its own, unless the options say otherwise. Each note
        on the forecast is raised as a ForecastWarning, and listed in the table's `attrs["notes"]`.

        Args:
            data: A file, a list of files or a pandas object, with the latest history.
            origin: The time to forecast from. By default it is the last observation, or with
                weather runs the last row. Nothing measured or issued later is read.

        Example:
            >>> import searchlab
            >>> run = searchlab.search(model="persistence", horizon=1, workers=0, report=False)
            >>> run.load().forecast(origin="2013-12-01T12:00")[["horizon", "forecast"]]
               horizon  forecast
            0        1       0.0
        """
        given = self.read_fleet(data, **options)
        fleet = new_data.with_the_models_sites(given, self.encoding, list(self.left_out))
        own = self.encoding.first
        time = (
            new_data.usual_origin(fleet, own) if origin is None else fleet.time(origin, "--origin")
        )
        fleet = fleet.reaching(time)
        row = int(fleet.index.searchsorted(time))
        encoded = self._encoded(fleet, row + 1, row)
        served, notes = self._served(given, fleet, encoded)
        memory, memory_notes = self._checked_memory(encoded)
        notes += memory_notes + readiness.notes_on_inputs(fleet, encoded, served, memory)
        notes += readiness.notes_on_providers(fleet, own, served, row)
        table = self._table(fleet, encoded, np.array([row]))
        if fleet.has_names:
            has_total = len(served) == len(fleet.sites)
            notes += ["The total was left out, since it needs every site."] * (
                bool(self.total) and not has_total
            )
            table = table[table["site"].isin(served + [TOTAL] * has_total)].reset_index(drop=True)
        for note in notes:
            warnings.warn(note, ForecastWarning, stacklevel=2)
        table.attrs["notes"] = notes
        return table

    def backtest(self, data: Fleet | Series, origins: Ints) -> pd.DataFrame:
        """The same from each of these rows of `data`, beside what was then observed."""
        fleet = Fleet.of(data) if isinstance(data, Series) else data
        fleet = replace(fleet, sites={name: fleet.sites[name] for name in self.encoding.sites})
        table = self._table(fleet, self._encoded(fleet, origins[-1] + 1, origins[0]), origins)
        measured = tables.measured(fleet, list(fleet.sites), bool(self.total))
        observed = tables.observed_later(measured, origins, self.encoding.first.horizons)
        table.insert(table.columns.get_loc("forecast"), "observed", observed)
        return table

    @explained
    def refit(
        self, data: FleetSource = None, *, origin: object = None, **options: Unpack[FleetOptions]
    ) -> "Forecaster":
        """The same candidates, blended and fitted again on new data, without a search.

        Args:
            data: A file, a list of files or a pandas object. A fleet may have other sites.
            origin: Learn from what was known at this time. By default, from all of the data.

        Example:
            >>> import searchlab
            >>> run = searchlab.search(model="nielsen", horizon=1, workers=0, report=False)
            >>> run.load().refit().save("latest")
        """
        fleet, own = self.read_fleet(data, **options), self.encoding.first
        known = fleet.observed_by(
            fleet.index[-1] if origin is None else fleet.time(origin, "--origin")
        )
        training = Training.of(known, len(known), own, self.recipe)
        refitted = self.trained(self.family, self.candidates, training)
        return replace(refitted, candidates=self.candidates)

    def save(self, folder: str | os.PathLike[str]) -> None:
        """Write the model to a new folder, from which `searchlab.load` reads it."""
        from searchlab.forecasting.storage import save

        save(self, folder)

    def read(self, data: FleetSource = None, **options: Any) -> Series:
        """`data` as the series that a model of one site would forecast from."""
        return self.read_fleet(data, **options).first

    def read_fleet(self, data: FleetSource = None, weather: Any = None, **options: Any) -> Fleet:
        return new_data.read_for(self.encoding, self.reading, data, weather, **options)

    def _encoded(self, fleet: Fleet, rows: int, origin: int) -> FleetData:
        data = self.recipe.applied(self.encoding.encode(fleet, int(rows)))
        return replace(data, origin_anchor=data.sites[0].first_step + int(origin))

    def _served(self, given: Fleet, fleet: Fleet, data: FleetData) -> tuple[list[str], list[str]]:
        """The sites that can be forecast, and a note on each of the others."""
        needed, served = self.model.ensemble.history(data), []
        reasons = {name: why for name, why in self.left_out.items() if name in given.sites}
        for (name, own), site in zip(self.encoding.sites.items(), data.sites, strict=True):
            try:
                if name in given.sites:
                    readiness.check_enough(fleet.sites[name], site, own, needed)
                    served.append(name)
            except InputError as error:
                reasons[name] = str(error)
        if not served:
            given.without(dict.fromkeys(given.sites, "") | reasons)
        notes = [f"Site {name!r} has no forecast. {why}" for name, why in reasons.items()]
        if absent := [name for name in fleet.sites if name not in given.sites]:
            notes.append(
                f"The data lacks {listed(absent, 10)}, so the other sites do without them."
            )
        return served, notes

    def _checked_memory(self, data: FleetData) -> tuple[int | None, list[str]]:
        """A model that states no memory, as those of format 1 do not, is tried on this data."""
        if self.memory:
            return self.memory, []
        ensemble = self.model.ensemble
        memory = ensemble.stated_memory(data)
        if memory is None:
            memory = measured_memory(ensemble.points, data, ensemble.history(data))
        elif forgetting_error(ensemble.points, data, memory) > TOLERANCE:
            memory = None
        return memory, [NEVER_FORGETS] * (memory is None)

    def _table(self, fleet: Fleet, data: FleetData, origins: Ints) -> pd.DataFrame:
        if self.model.memory:
            # Older rows cannot change the result, and would only make it slower.
            forgotten = max(0, int(origins[0]) - 2 * (self.memory or 0) - error_reach(data))
            values = self._values(data.since(forgotten), origins - forgotten)
        else:
            values = self._values(data, origins)
        return tables.forecast_table(fleet, values, origins, data.horizons, self.recipe.quantiles)

    def _values(self, data: FleetData, wanted: Ints) -> dict[str, Floats]:
        """By site: for each wanted origin and horizon, the point and the quantiles."""
        origins = origins_read(data, wanted)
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
            if self.recipe.fitness == "pinball":
                points[site] = quantiles[..., data.levels.index(0.5)]
            points[site] = np.clip(points[site], *self.encoding.scaled_bounds[site])
            scaled = self._columns(points[site, places], quantiles[places], data)
            values[name] = np.clip(own.scale.undo(scaled), *own.bounds)
        if self.total:
            quantiles = self.total.quantiles(points, origins, data, self.encoding)[places]
            total = np.sum([own[..., 0] for own in values.values()], axis=0)
            values[TOTAL] = self._columns(total, quantiles, data)
        return values

    def _columns(self, points: Floats, quantiles: Floats, data: FleetData) -> Floats:
        return np.dstack([points, interpolated(quantiles, data.levels, self.recipe.quantiles)])
