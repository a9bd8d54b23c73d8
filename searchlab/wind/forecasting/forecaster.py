"""A search's winner, fitted and ready to forecast."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from searchlab.exceptions import InputError
from searchlab.options.declaring import declared, explained, parsed
from searchlab.progress import Progress, chosen_progress
from searchlab.space import Candidate
from searchlab.support.arrays import Floats, Ints
from searchlab.support.threads import limited_threads
from searchlab.wind.data.capacity import Capacity
from searchlab.wind.data.fleet import Fleet
from searchlab.wind.data.fleet_reader import FleetSource
from searchlab.wind.data.prices import read_penalties
from searchlab.wind.data.series import Series, describe_step
from searchlab.wind.evaluation.fleet_data import Forecast
from searchlab.wind.evaluation.validation import HeldOut
from searchlab.wind.forecasting.checks import source
from searchlab.wind.forecasting.checks.baseline import Baseline
from searchlab.wind.forecasting.fitted_model import FittedModel
from searchlab.wind.forecasting.issuing import issue_many, issue_one
from searchlab.wind.forecasting.options import FORECAST_OPTIONS, DeliveryOptions, ForecastOptions
from searchlab.wind.forecasting.predictors.ensemble import Ensemble
from searchlab.wind.forecasting.predictors.new_sites import SharedModel
from searchlab.wind.forecasting.predictors.scaled_model import Model
from searchlab.wind.forecasting.predictors.without_weather import fallback_model
from searchlab.wind.forecasting.quantiles.paths import Dependence, with_scenarios
from searchlab.wind.forecasting.quantiles.total import Total
from searchlab.wind.forecasting.steps import reading
from searchlab.wind.forecasting.steps.delivering import deliver, with_observed
from searchlab.wind.forecasting.steps.known import Known
from searchlab.wind.forecasting.steps.predicting import predict
from searchlab.wind.forecasting.steps.publishing import plain_columns, publish
from searchlab.wind.forecasting.steps.reviewing import review
from searchlab.wind.forecasting.storage import files as storage
from searchlab.wind.forecasting.training.refit import first_stage, retraining
from searchlab.wind.forecasting.training.training_data import Training
from searchlab.wind.models.family import Searchable
from searchlab.wind.models.fleet_family import for_fleets
from searchlab.wind.notices import Notice, announce, without

MOST_PATHS = 10_000
LASTING_SHARE = 0.2


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Forecaster(FittedModel):
    """A fitted model that forecasts from new data. `searchlab.load` and `Run.load` return one.

    Example:
        >>> import searchlab
        >>> run = searchlab.search(model="nielsen", horizon="1,6", workers=0, report=False)
        >>> run.load()
        Forecaster(nielsen: 'wind_speed (m/s)' at horizons 1, 6 of 1 h; memory 1 step)
    """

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
        first = Ensemble.trained(
            for_fleets(family), candidates, held_out, data, training.folds, bounds
        )
        return cls._calibrated(family, *first, training)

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
            baseline=Baseline.of(points, training),
            shared=_shared_model(training),
        )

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

    @explained(DeliveryOptions, *FORECAST_OPTIONS)
    def forecast(
        self, data: FleetSource = None, *, scenarios: int = 0, **options: Any
    ) -> pd.DataFrame:
        """The next steps: any site, then origin, horizon, time, forecast, quantiles and mean.

        The origin is the last observation, or with weather runs the last row. A model that has
        issue times takes the nearest of those. The data is read as the search read its own, unless
        the options say otherwise. Whatever may have changed the forecast is raised as a
        ForecastWarning, and listed as a `Notice` in the table's `attrs["notes"]`. The weather
        runs that were used are in `attrs["weather_runs"]`.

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
        sold = parsed(options, DeliveryOptions)
        market = self.recipe.market.overridden(sold, self.encoding.first)
        asked, given = _split({n: v for n, v in options.items() if n not in declared(sold)})
        fleet = self.read_fleet(data, **given)
        penalties = read_penalties(sold.penalties, fleet) if sold.has_table else None
        model, _, table = issue_one(self, fleet, asked, given, sold.quantiles)
        if scenarios:
            table = with_scenarios(table, self.serving(fleet).paths(table, scenarios))
        table, notices = publish(model, table, market, sold.quantiles, penalties)
        table.attrs["notes"] += without(notices, asked.ignore)
        announce(table.attrs["notes"], asked.strict)
        return table

    def at_origin(self, data: FleetSource, **options: Any) -> tuple[Fleet, pd.DataFrame]:
        """The data up to the origin, and the forecast from there, in the data's step and unit.
        Its notes have been raised."""
        asked, given = _split(options)
        _, fleet, table = issue_one(self, self.read_fleet(data, **given), asked, given)
        announce(table.attrs["notes"], asked.strict)
        return fleet, plain_columns(table, self.recipe.quantiles)

    def serving(self, fleet: Fleet) -> "Forecaster":
        """This model with the new sites of `fleet`, and without its retired ones."""
        return reading.knowing_new_sites(self, fleet)

    def paths(self, table: pd.DataFrame, count: int) -> dict[str, Floats]:
        """Each site's possible paths, by path and horizon, around one origin's forecast."""
        if self.dependence is None:
            raise InputError("This model does not know how its errors hang together. Refit it.")
        if not isinstance(count, int) or not 1 <= count <= MOST_PATHS:
            raise InputError(f"--scenarios must be a whole number from 1 to {MOST_PATHS:,}.")
        dependence = self.dependence_of(list(self.served.sites))
        dependence = dependence.among(self.places_of(table["horizon"].unique()))
        rng = np.random.default_rng(0)
        return dependence.paths(table, self.served, self.recipe.quantiles, count, rng)

    def places_of(self, horizons: Ints) -> Ints:
        """The places of a table's horizons among the model's, which count from the cutoff."""
        own = self.encoding.first
        places = np.searchsorted(own.horizons, horizons + self.schedule.lag // own.step)
        return np.minimum(places, len(own.horizons) - 1)

    def backtest(self, data: Fleet | Series, origins: Ints) -> pd.DataFrame:
        """The forecasts whose cutoffs are these rows of `data`, beside what was then observed."""
        known = Known(Fleet.of(data) if isinstance(data, Series) else data, origins)
        table = with_observed(self, known, deliver(self, known, predict(self, known)))
        return plain_columns(table, self.recipe.quantiles)

    def reviewed_backtest(self, fleet: Fleet, origins: Ints) -> tuple[pd.DataFrame, list[Notice]]:
        """The table of `backtest`, and the notices that live forecasts would have drawn."""
        table, notices, _ = issue_many(self, Known(fleet, origins))
        return plain_columns(table, self.recipe.quantiles), notices

    @explained(*FORECAST_OPTIONS)
    def refit(
        self,
        data: FleetSource = None,
        *,
        capacity: Capacity = None,
        progress: Progress | bool | None = None,
        **options: Any,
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
        asked, given = _split(options)
        if asked.issue_at or asked.deliver or asked.data_delay:
            raise InputError("A refit keeps the model's timetable. Search again to change that.")
        fleet = self.read_fleet(data, **given)
        until, lag = fleet.index[-1], self.schedule.lag
        for option, time in (("--now", asked.now), ("--origin", asked.origin)):
            until = until if time is None else fleet.row_at(fleet.moment(time, option) - lag)
        training = retraining(self, fleet, until, capacity)
        notes = source.of_source(self, training.fleet, given, is_refit=True)
        notes += source.of_training(self, training)
        # A new capacity or station says that the data is no longer what the old model knew.
        if capacity is None and training.fleet.options.where == self.reading.where:
            notes += self._on_new_data(training.fleet)
        announce(without(notes, asked.ignore), asked.strict)
        return self.refitted(training, chosen_progress(progress))

    def refitted(self, training: Training, progress: Progress) -> "Forecaster":
        """The work of `refit`, without its review."""
        with limited_threads(1):
            first = first_stage(self.model, self.encoding, self.candidates, training, progress.step)
            progress.step("calibrating the quantiles")
            calibrated = self._calibrated(self.family, *first, training)
        return replace(calibrated, candidates=self.candidates)

    def _on_new_data(self, fleet: Fleet) -> list[Notice]:
        """The notices that this model's forecasts would have drawn since its training ended, if
        they still hold or held for long."""
        own = self.encoding.first
        present = [name for name in self.served.sites if name in fleet.sites]
        if not present:
            return []
        known = replace(fleet, sites={name: fleet.sites[name] for name in present})
        last = len(fleet) - 1
        if own.known_ahead:
            last -= max(own.horizons) + self.family.weather_margin * own.hour
        first = self.baseline.last_step - own.step_of(fleet.index[0]) if self.baseline else last
        cutoffs = np.arange(last, min(max(first, 0), last) - 1, -self.recipe.learnt.every)[::-1]
        whole = reading.with_the_models_sites(known, self, [])
        if last < 0:
            return []
        since = Known(whole, cutoffs, [name for name in whole.sites if name not in present])
        found = review(self, since, predict(self, since))
        return [
            found.dated(each)
            for each in found.of_sites()
            if (each.cutoffs[-1] or each.cutoffs.mean() > LASTING_SHARE) and not each.refuses
        ]

    def save(self, folder: str | os.PathLike[str]) -> None:
        """Write the model to a new folder, from which `searchlab.load` reads it."""
        storage.save(self, folder)

    def read(self, data: FleetSource = None, **options: Any) -> Series:
        """Reads `data` into the series that a model of one site would forecast from."""
        return self.read_fleet(data, **options).first

    def read_fleet(self, data: FleetSource = None, weather: Any = None, **options: Any) -> Fleet:
        return reading.read(self, data, weather, **options)


def _shared_model(training: Training) -> SharedModel | None:
    fleet, encoding = training.fleet, training.encoding
    if not (fleet.has_names and encoding.first.has_weather):
        return None
    shared = SharedModel.trained(training.data, encoding)
    if not shared and len(fleet.sites) > len(encoding.sites):
        raise InputError("--new-sites needs a column of the weather that rises with the output.")
    return shared


def _split(options: dict[str, Any]) -> tuple[ForecastOptions, dict[str, Any]]:
    """The options of the forecast, and those for reading its data."""
    others = {n: value for n, value in options.items() if n not in declared(ForecastOptions)}
    return parsed(options, ForecastOptions), others


def load(folder: str | os.PathLike[str], *, model: Any = None) -> Forecaster:
    """Load a fitted model.

    Args:
        folder: The folder of a finished search or backtest, one that a model was saved to, or a
            job's, which stands for its newest model.
        model: The family, if it is your own. It is code, and loading runs no code from a file.

    Example:
        >>> import searchlab
        >>> run = searchlab.search(model="nielsen", horizon="1,6", workers=0, report=False)
        >>> searchlab.load(run.folder).forecast()["horizon"].tolist()
        [1, 6]
    """
    return Forecaster(**vars(storage.read(Path(folder), model)))
