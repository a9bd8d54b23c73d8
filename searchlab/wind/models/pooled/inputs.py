"""The inputs of a case: the site's past, its weather, and its neighbours' of both."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from searchlab.space import Choice, Integer, Parameter, Params, Switch
from searchlab.support.arrays import Floats, Ints, Mask
from searchlab.wind.evaluation.dataset import AHEAD_HOURS, BEHIND_HOURS, Dataset, delayed
from searchlab.wind.evaluation.fleet_data import FleetData
from searchlab.wind.evaluation.windows import last_known, trailing_mean, trailing_sum
from searchlab.wind.models.fleet_family import NEIGHBOURS
from searchlab.wind.models.pooled.cases import Cases, time_of_day

Table = NDArray[np.float32]
"""A row a case. The first column is the site's place; NaN is an input that is missing."""

MEAN_DAYS = (1, 3, 7, 28)
LAGS = (1, 2, 3, 6)
PARAMETERS: dict[str, Parameter] = {
    "history": Switch(),
    "baseline": Choice(("none", "usual", "last"), when={"history": [True]}),
    "covariates": Switch(),
    "neighbours": NEIGHBOURS,
    "weather_window": Integer(1, BEHIND_HOURS, ceiling=BEHIND_HOURS),
    "neighbour_directions": Switch(),
}
USUAL: Params = {
    "history": False,
    "baseline": "usual",
    "covariates": True,
    "neighbours": 16,
    "weather_window": 6,
    "neighbour_directions": True,
}
"""A first guess. Without weather the history is always read; with it, the second stage reads it."""


def as_table(columns: Sequence[Floats]) -> Table:
    """Single columns and blocks of them, side by side."""
    blocks = [column.reshape(len(column), *column.shape[1:] or (1,)) for column in columns]
    return np.concatenate(blocks, axis=1, dtype=np.float32)


class SiteInputs:
    """Makes the inputs of one site's cases."""

    def __init__(self, params: Params, data: FleetData, site: int) -> None:
        self._params, self._data, self._site = params, data, data.sites[site]
        self._neighbours = data.neighbours[site][: params["neighbours"]]
        self._has_history = params["history"] and self._site.withheld is None

    def table(self, cases: Cases, hidden: Ints | None = None) -> Table:
        """`hidden` are the places of cases whose site is to look silent."""
        horizons = np.array(self._data.horizons)[cases.columns]
        columns = [np.full(len(horizons), cases.site), *time_of_day(self._data, cases)]
        # Without history or runs, the horizon says nothing that the time of day does not.
        columns += [np.log(horizons)] * self._has_history
        if self._has_history:
            past = np.column_stack([self._past[cases.rows], *self._usual(cases.rows, horizons)])
            past[self._is_silent[cases.rows]] = np.nan
            past[hidden if hidden is not None else []] = np.nan
            columns += [past, np.isnan(past[:, 0])]
        if self._site.has_weather:
            columns += self._weather(cases.rows, horizons)
        return as_table(columns)

    def baseline(self, cases: Cases) -> Floats:
        """What the learner's output is added to, so that it can follow a level it has not seen."""
        kind = self._params["baseline"] if self._has_history else "none"
        if kind == "none":
            return np.zeros(len(cases.rows))
        if kind == "last":
            return self._site.values[cases.rows]
        horizons = np.array(self._data.horizons)[cases.columns]
        return self._at_target_time(self._same_time[2], cases.rows, horizons)

    @cached_property
    def _is_silent(self) -> Mask:
        return last_known(self._site.observed)[1] > 2

    def _mean(self, window: int, stride: int = 1) -> Floats:
        mean = trailing_mean(self._site.observed, window, stride)
        return np.where(np.isnan(mean), self._site.values, mean)

    @cached_property
    def _same_time(self) -> list[Floats]:
        return [self._mean(days, self._site.day) for days in MEAN_DAYS]

    @cached_property
    def _past(self) -> Floats:
        """What all horizons share. Most are differences, which stay in range when levels drift."""
        site, now = self._site, self._site.values
        means = [self._mean(days * site.day) for days in MEAN_DAYS]
        anomaly = now - delayed(self._same_time[2], site.day)
        columns = [now, anomaly, *(trailing_sum(anomaly, n) / n for n in (3, 6))]
        columns += [now - delayed(now, lag) for lag in LAGS]
        columns += [now - means[0], *np.diff(means, axis=0)]
        columns.append(trailing_sum(np.abs(now - delayed(now, 1)), 6))
        if self._params["covariates"]:
            own = site.covariates
            columns += [own, own - delayed(own, 3), own - delayed(own, site.day)]
        if site.neighbours is not None and self._neighbours:
            near = site.neighbours[:, : len(self._neighbours)]
            near = np.column_stack([near[:, :4], near.mean(axis=1)])
            columns += [trailing_sum(near, n) / n for n in (2, 6, site.day)]
        if site.has_weather:
            columns.append(site.weather_at(0)[:, list(site.ahead_levels)])
        return np.column_stack(columns)

    def _at_target_time(self, signal: Floats, rows: Ints, horizons: Ints) -> Floats:
        return signal[np.maximum(rows - (-horizons % self._site.day), 0)]

    def _usual(self, rows: Ints, horizons: Ints) -> list[Floats]:
        """Means at the target's time of day, against one another and against the present."""
        day, days, week, month = (self._at_target_time(m, rows, horizons) for m in self._same_time)
        around = sum(self._at_target_time(self._same_time[2], rows, horizons + k) for k in (-1, 1))
        now = self._site.values[rows]
        return [day - week, days - week, month - week, around / 2 - week, week - now, month - now]

    def _weather(self, rows: Ints, horizons: Ints) -> list[Floats]:
        site, reach = self._site, self._params["weather_window"]
        levels, later = list(site.ahead_levels), min(reach, AHEAD_HOURS)
        window = _around(site, rows, horizons, range(-reach, later + 1))
        at_target, speeds = window[reach], window[:, :, levels]
        columns = [at_target, window.mean(axis=0), speeds[reach - 1 : reach + 2].mean(axis=0)]
        columns += [speeds.std(axis=0), *np.delete(speeds, reach, axis=0)]
        wanted = slice(None) if self._params["neighbour_directions"] else levels
        places = np.searchsorted(site.horizons, horizons)
        for other in (self._data.sites[each] for each in self._neighbours):
            theirs = other.smoothed_weather.take(other.weather_rows[rows] + horizons, axis=0)
            # A neighbour without weather is taken to share the site's own.
            absent = ~other.covered[rows, places]
            theirs[absent] = at_target[absent]
            columns.append(theirs[:, wanted])
        return columns


def _around(site: Dataset, rows: Ints, horizons: Ints, hours: range) -> Floats:
    """The weather by hours from the target time, case and channel."""
    places = site.weather_rows[rows] + horizons + site.hour * np.array(hours)[:, None]
    return site.ahead.take(np.maximum(places, 0), axis=0)
