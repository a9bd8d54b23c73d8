"""The second stage of a weather model: from blended forecasts to refined ones, with quantiles.

Weather forecasts are often right about what comes and wrong about when and where. So a network
reads the first stage's forecasts for the neighbouring hours and sites, and its recent errors.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from searchlab.arrays import Floats, Ints, Mask
from searchlab.evaluation.fleet_data import FleetData, Forecast
from searchlab.evaluation.windows import last_known, trailing_sum
from searchlab.forecasting.errors import at_target_times
from searchlab.models.family import State
from searchlab.models.parts.quantile_network import Training, fit_network, run_network
from searchlab.models.pooled.cases import Cases, every_case, time_of_day, training_cases
from searchlab.models.pooled.inputs import Table

NETWORKS = 3
HORIZON_OFFSETS = (1, 2, 3)
HORIZON_WINDOWS = (3, 6, 12)
NEAREST_SITES = 3
ERROR_DAYS = (1, 4, 14, 30)
FADING_HOURS = (2, 8)


@dataclass(frozen=True, eq=False)
class SecondStage:
    networks: list[State]

    @classmethod
    def trained(cls, out_of_fold: Forecast, data: FleetData, rows: Mask) -> "SecondStage":
        """`out_of_fold` is the first stage's, at `data.origins`."""
        inputs = _Inputs(out_of_fold, data, data.origins)
        held_out = np.zeros_like(rows)
        held_out[:, data.origins] = ~np.isnan(out_of_fold.point).any(axis=2)
        every = training_cases(data, rows & held_out, may_add_origins=False)
        table = np.vstack([inputs.table(cases) for cases in every])
        errors = [c.of(data.sites[c.site].targets) - inputs.point(c) for c in every]
        networks = [
            fit_network(table, np.concatenate(errors), len(rows), data.levels, _training(seed))
            for seed in range(NETWORKS)
        ]
        return cls(networks)

    def refined(self, first: Forecast, data: FleetData, origins: Ints) -> Forecast:
        inputs, outputs = _Inputs(first, data, origins), []
        for site in range(len(data.sites)):
            for cases in every_case(data, site, origins):
                table = inputs.table(cases)
                own = [np.column_stack(run_network(network, table)) for network in self.networks]
                outputs.append(np.mean(own, axis=0) + inputs.point(cases)[:, None])
        whole = np.vstack(outputs).reshape(*first.point.shape, -1)
        point = 0 if data.wants_mean else 1 + data.levels.index(0.5)
        return Forecast(whole[..., point], whole[..., 1:])


def _training(seed: int) -> Training:
    """The decay is strong: all sites share their weather, so there are few independent days."""
    return Training(
        units=32, epochs=4, learning_rate=0.004, weight_decay=3.5, input_noise=0.03, seed=seed
    )


class _Inputs:
    def __init__(self, first: Forecast, data: FleetData, origins: Ints) -> None:
        self._first, self._data, self._origins = first, data, origins
        self._horizons = np.array(data.horizons)

    def point(self, cases: Cases) -> Floats:
        return self._first.point[cases.site, self._origins.searchsorted(cases.rows), cases.columns]

    def table(self, cases: Cases) -> Table:
        first, places = self._first, self._origins.searchsorted(cases.rows)
        own, horizons = self.point(cases), self._horizons[cases.columns]
        columns = [np.full(len(own), cases.site), own, np.log(horizons)]
        columns += [*time_of_day(self._data, cases), *self._other_hours(cases, places)]
        if near := list(self._data.neighbours[cases.site]):
            others = first.point[np.array(near)[:, None], places, cases.columns] - own
            columns += [*others[:NEAREST_SITES], np.nan_to_num(others).mean(axis=0)]
        if first.quantiles is not None:
            quantiles = first.quantiles[cases.site, places, cases.columns]
            columns.append(quantiles[:, :: max(1, quantiles.shape[1] // 4)] - own[:, None])
        if self._data.sites[0].withheld is None:
            columns += self._recent_errors(cases, own, horizons)
        return np.column_stack([np.asarray(column, np.float32) for column in columns])

    def _other_hours(self, cases: Cases, places: Ints) -> list[Floats]:
        """The same origin's forecasts for other horizons, less this one's."""
        path, last = self._first.point[cases.site], len(self._horizons) - 1
        offsets = [sign * offset for offset in HORIZON_OFFSETS for sign in (-1, 1)]
        columns = [path[places, np.clip(cases.columns + k, 0, last)] for k in offsets]
        distance = np.abs(self._horizons[:, None] - self._horizons)
        for near in (distance <= window for window in HORIZON_WINDOWS):
            columns.append((path @ (near / near.sum(axis=0)))[places, cases.columns])
        return [column - path[places, cases.columns] for column in columns]

    @cached_property
    def _errors(self) -> list[tuple[Floats, Floats]]:
        """For each site and step, the error of its latest forecast, and mean errors over days."""
        found = []
        for site, points in zip(self._data.sites, self._first.point, strict=True):
            errors = site.observed[:, None] - at_target_times(points, self._origins, site)
            known = ~np.isnan(errors)
            latest = errors[np.arange(len(site)), known.argmax(axis=1)]
            mean = np.nansum(errors, axis=1) / np.maximum(known.sum(axis=1), 1)
            # A quarter of a window of zeros is added, so that a few errors count for little.
            means = [
                trailing_sum(mean, steps) / (trailing_sum(known.sum(axis=1) > 0, steps) + steps / 4)
                for steps in (days * site.day for days in ERROR_DAYS)
            ]
            found.append((latest, np.column_stack(means)))
        return found

    def _recent_errors(self, cases: Cases, own: Floats, horizons: Ints) -> list[Floats]:
        """Each fades with the time from its measurement to the target, so silence gives zeros."""
        site, rows = self._data.sites[cases.site], cases.rows
        latest, means = self._errors[cases.site]
        near = [self._errors[other] for other in self._data.neighbours[cases.site][:NEAREST_SITES]]
        error, _ = last_known(latest)
        value, age = last_known(site.observed)
        recent = [error[rows], value[rows] - own, trailing_sum(latest, 6)[rows], np.ones(len(own))]
        columns = [means[rows]]
        if near:
            recent.append(np.mean([trailing_sum(theirs, 3)[rows] for theirs, _ in near], axis=0))
            columns.append(np.mean([theirs[rows] for _, theirs in near], axis=0))
        hours = (age[rows] + horizons) * 24 / site.steps_per_day
        return columns + [each * np.exp(-hours / fade) for each in recent for fade in FADING_HOURS]
