"""The second stage of a weather model: from blended forecasts to refined ones, with quantiles.

Weather forecasts are often right about what comes and wrong about when and where. So a network
reads the first stage's forecasts for the neighbouring hours and sites, and its recent errors.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from searchlab.space import Candidate
from searchlab.support.arrays import Floats, Ints, Mask
from searchlab.wind.evaluation.fleet_data import FleetData, Forecast
from searchlab.wind.evaluation.windows import last_known, trailing_sum
from searchlab.wind.forecasting.predictors.drift import DRIFT_DAYS, Drift
from searchlab.wind.forecasting.predictors.past_errors import at_target_times
from searchlab.wind.models.family import State
from searchlab.wind.models.parts.quantile_network import NetworkSettings, fit_network, run_network
from searchlab.wind.models.pooled.cases import Cases, every_case, time_of_day, training_cases
from searchlab.wind.models.pooled.inputs import Table, as_table
from searchlab.wind.models.weather_reference import WeatherRegression

NETWORKS = 3
OFFSET_HOURS = (-1, 1, -2, 2, -3, 3)
WINDOW_HOURS = (3, 6, 12)
NEAREST_SITES = 3
LINEAR_PENALTY = 3.0
REFERENCE, NO_PARAMS = WeatherRegression(), Candidate({})


@dataclass(frozen=True, eq=False)
class SecondStage:
    networks: list[State]
    other_horizons: Ints
    """By offset, the place of the horizon that each horizon is set against."""
    drift: Drift | None = None
    """It corrects the first stage before the networks read it."""
    error_days: Sequence[int] = (1,)
    """The spans over which the networks read the mean error."""
    fading_hours: Sequence[int] = (2, 8, 32)
    """The times over which the newest errors may lose their meaning."""
    references: Sequence[State] = ()
    """Each site's weather regression. It sets the newest run against the present measurement."""
    linear: Floats | None = None
    """Weights of the newest errors, which are the last inputs. Their effect is strong and about
    linear, and the networks are held back too much to learn all of it."""
    spreads: Sequence[int] = ()
    """The weather's columns that say how unsure an ensemble is."""

    @classmethod
    def trained(cls, out_of_fold: Forecast, data: FleetData, rows: Mask) -> "SecondStage":
        """Fits the second stage to the first stage's out-of-fold forecasts at `data.cutoffs`."""
        horizons, site = np.array(data.horizons), data.sites[0]
        wanted = horizons + site.hour * np.array(OFFSET_HOURS)[:, None]
        untrained = cls([], np.abs(wanted[..., None] - horizons).argmin(axis=2))
        untrained = replace(untrained, spreads=site.ahead_spreads)
        if site.withheld is None:
            references = [
                REFERENCE.fit(NO_PARAMS, *own) for own in zip(data.sites, rows, strict=True)
            ]
            drift = Drift.calibrated(out_of_fold.point, data)
            untrained = replace(untrained, drift=drift, references=references)
        inputs = _Inputs(untrained, out_of_fold, data, data.cutoffs)
        held_out = rows.copy()
        held_out[:, data.cutoffs] &= ~np.isnan(out_of_fold.point).any(axis=2)
        every = training_cases(data, held_out)
        table = np.vstack([inputs.table(cases) for cases in every])
        errors = np.concatenate([c.of(data.sites[c.site].targets) - inputs.point(c) for c in every])
        if untrained.drift:
            newest = table[:, -inputs.newest_errors :].astype(float)
            gram = newest.T @ newest + LINEAR_PENALTY * np.eye(newest.shape[1])
            untrained = replace(untrained, linear=np.linalg.solve(gram, newest.T @ errors))
        errors -= untrained._linear_part(table)
        networks = [
            fit_network(table, errors, len(rows), data.levels, _training(seed))
            for seed in range(NETWORKS)
        ]
        return replace(untrained, networks=networks)

    def refined(self, first: Forecast, data: FleetData, cutoffs: Ints) -> Forecast:
        inputs, outputs = _Inputs(self, first, data, cutoffs), []
        for site in range(len(data.sites)):
            for cases in every_case(data, site, cutoffs):
                table = inputs.table(cases)
                own = [np.column_stack(run_network(network, table)) for network in self.networks]
                base = inputs.point(cases) + self._linear_part(table)
                outputs.append(np.mean(own, axis=0) + base[:, None])
        whole = np.vstack(outputs).reshape(*first.point.shape, -1)
        point = 0 if data.wants_mean else 1 + data.levels.index(0.5)
        return Forecast(whole[..., point], whole[..., 1:])

    def reach(self, data: FleetData) -> int:
        """How many steps back lie the earliest forecasts whose errors it reads."""
        day, horizon = data.sites[0].day, max(data.horizons)
        reach = max(self.error_days) * day + horizon
        return reach + (DRIFT_DAYS * day + horizon if self.drift else 0)

    def _linear_part(self, table: Table) -> Floats | float:
        return 0.0 if self.linear is None else table[:, -len(self.linear) :] @ self.linear


def _training(seed: int) -> NetworkSettings:
    """The decay is strong: all sites share their weather, so there are few independent days."""
    return NetworkSettings(
        units=32, epochs=2, learning_rate=0.002, weight_decay=4, input_noise=0.03, seed=seed
    )


class _Inputs:
    def __init__(self, stage: SecondStage, first: Forecast, data: FleetData, cutoffs: Ints) -> None:
        self._stage, self._data, self._cutoffs = stage, data, cutoffs
        self._first = stage.drift.corrected(first, data, cutoffs) if stage.drift else first
        self._horizons = np.array(data.horizons)

    @property
    def newest_errors(self) -> int:
        """How many of the last inputs are made from the newest errors."""
        return (5 + (len(self._data.sites) > 1)) * len(self._stage.fading_hours) + 1

    def point(self, cases: Cases) -> Floats:
        return self._first.point[cases.site, self._cutoffs.searchsorted(cases.rows), cases.columns]

    def table(self, cases: Cases) -> Table:
        first, places = self._first, self._cutoffs.searchsorted(cases.rows)
        own, horizons = self.point(cases), self._horizons[cases.columns]
        columns = [np.full(len(own), cases.site), own, np.log(horizons)]
        columns += [*time_of_day(self._data, cases), *self._other_hours(cases, places)]
        if near := list(self._data.neighbours[cases.site]):
            others = first.point[np.array(near)[:, None], places, cases.columns] - own
            columns += [*others[:NEAREST_SITES], np.nan_to_num(others).mean(axis=0)]
        if first.quantiles is not None:
            quantiles = first.quantiles[cases.site, places, cases.columns]
            columns.append(quantiles[:, :: max(1, quantiles.shape[1] // 4)] - own[:, None])
        if spreads := list(self._stage.spreads):
            site = self._data.sites[cases.site]
            spread = site.ahead[site.weather_rows[cases.rows] + horizons][:, spreads]
            # Doubt about the wind matters most halfway up the power curve.
            slope = np.sqrt(own.clip(0, 1) * (1 - own.clip(0, 1)))
            columns += [spread, spread * slope[:, None]]
        if self._data.sites[0].withheld is None:
            columns += self._recent_errors(cases, own, horizons)
        return as_table(columns)

    def _other_hours(self, cases: Cases, places: Ints) -> list[Floats]:
        """The same cutoff's forecasts for other horizons, less this one's."""
        path, hour = self._first.point[cases.site], self._data.sites[0].hour
        columns = [path[places, other[cases.columns]] for other in self._stage.other_horizons]
        distance = np.abs(self._horizons[:, None] - self._horizons)
        for near in (distance <= window * hour for window in WINDOW_HOURS):
            columns.append((path @ (near / near.sum(axis=0)))[places, cases.columns])
        return [column - path[places, cases.columns] for column in columns]

    @cached_property
    def _errors(self) -> list[tuple[Floats, Floats]]:
        """For each site and step, the error of its latest forecast, and mean errors over days."""
        found = []
        for site, points in zip(self._data.sites, self._first.point, strict=True):
            errors = site.observed[:, None] - at_target_times(points, self._cutoffs, site)
            known = ~np.isnan(errors)
            latest = errors[np.arange(len(site)), known.argmax(axis=1)]
            mean = np.nansum(errors, axis=1) / np.maximum(known.sum(axis=1), 1)
            # A quarter of a window of zeros is added, so that a few errors count for little.
            means = [
                trailing_sum(mean, steps) / (trailing_sum(known.sum(axis=1) > 0, steps) + steps / 4)
                for steps in (days * site.day for days in self._stage.error_days)
            ]
            found.append((latest, np.column_stack(means)))
        return found

    @cached_property
    def _references(self) -> list[Floats]:
        pairs = zip(self._stage.references, self._data.sites, strict=True)
        return [REFERENCE.at_cutoffs(state, site, self._cutoffs) for state, site in pairs]

    def _recent_errors(self, cases: Cases, own: Floats, horizons: Ints) -> list[Floats]:
        """Each fades with the time from its measurement to the target, so silence gives zeros."""
        site, rows = self._data.sites[cases.site], cases.rows
        latest, means = self._errors[cases.site]
        near = [self._errors[other] for other in self._data.neighbours[cases.site][:NEAREST_SITES]]
        error, _ = last_known(latest)
        value, age = last_known(site.observed)

        def summed(errors: Floats, hours: int) -> Floats:
            return trailing_sum(errors, hours * site.hour)[rows] / site.hour

        recent = [error[rows], value[rows] - own, summed(latest, 6), np.ones(len(own))]
        columns = [means[rows]]
        if near:
            recent.append(np.mean([summed(theirs, 3) for theirs, _ in near], axis=0))
            columns.append(np.mean([theirs[rows] for _, theirs in near], axis=0))
        hours = (age[rows] + horizons) * 24 / site.steps_per_day
        fades = [np.exp(-hours / fade) for fade in self._stage.fading_hours]
        if self._stage.references:
            reference = self._references[cases.site][
                self._cutoffs.searchsorted(rows), cases.columns
            ]
            recent.append(reference - own)
            columns.append(reference - own)
        return columns + [each * fade for each in recent for fade in fades]
