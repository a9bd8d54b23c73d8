"""Forecasting a farm that has few measurements or none, from what the other farms have taught.

One network learns all the fleet's farms without their names: output as a share of capacity, from
wind as a multiple of the site's own mean. A new farm's errors then correct it, as they come.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from searchlab.support.arrays import Floats, Ints
from searchlab.wind.evaluation.dataset import AHEAD_HOURS, Dataset
from searchlab.wind.evaluation.encoding import Encoding, Scale
from searchlab.wind.evaluation.fleet_data import FleetData, FleetEncoding
from searchlab.wind.evaluation.windows import last_known, trailing_sum
from searchlab.wind.forecasting.predictors.ensemble import usable_rows
from searchlab.wind.forecasting.predictors.past_errors import at_target_times
from searchlab.wind.forecasting.predictors.recent_cases import RecentCases, reach_of
from searchlab.wind.forecasting.quantiles import adaptation
from searchlab.wind.models.family import State
from searchlab.wind.models.parts.quantile_network import NetworkSettings, fit_network, run_network
from searchlab.wind.models.pooled.cases import Cases, every_case, time_of_day, training_cases
from searchlab.wind.models.pooled.inputs import Table, as_table

NETWORK = NetworkSettings(
    units=32, epochs=3, learning_rate=0.003, weight_decay=1, input_noise=0.03, seed=0
)
LEAST_CORRELATION = 0.6
"""Of the main wind's with the output. A column of the weather that has this much is a wind too."""
CLIMATE_DAYS, CORRECTION_DAYS = 365, 60
CORRECTION_PRIOR, FREEDOM = 15.0, 6.0
"""A farm's power curve and its latest error show within days, and are held back less."""
FADING_HOURS = (3, 12)
WIDENING, WIDENING_DAYS = 0.1, 14
"""A farm without readings has quantiles wider by this share. So many days of them halve it."""


@dataclass(frozen=True, eq=False)
class SharedModel:
    network: State
    winds: Sequence[int]
    """The weather's columns that it reads as wind speeds, the main one first."""

    @classmethod
    def trained(cls, data: FleetData, encoding: FleetEncoding) -> "SharedModel | None":
        """None if no column of the weather rises with the output."""
        every = [cases for cases in training_cases(data, usable_rows(data)) if len(cases.rows)]
        if not (winds := _winds(data, every)):
            return None
        weather, tables, shares = _Weather(data, encoding, winds), [], []
        for cases in every:
            site, own = data.sites[cases.site], weather.encodings[cases.site]
            tables.append(weather.table(cases, site, own, weather.means[cases.site], is_own=True))
            shares.append(own.scale.undo(cases.of(site.targets)) / own.size)
        network = fit_network(np.vstack(tables), np.concatenate(shares), 1, data.levels, NETWORK)
        return cls(network, winds)

    def forecasts(
        self, data: FleetData, encoding: FleetEncoding, site: Dataset, own: Encoding, cutoffs: Ints
    ) -> Floats:
        """A new site's point and quantiles by cutoff and horizon, as shares of its capacity. They
        are NaN where it has no weather. `data` holds the learnt sites."""
        weather, outputs, context = _Weather(data, encoding, self.winds), [], []
        means = weather.means_of_new_site(site, own)
        for cases in every_case(data, 0, cutoffs):
            table = weather.table(cases, site, own, means[cases.rows], is_own=False)
            outputs.append(np.column_stack(run_network(self.network, table)))
            context.append(table[:, -weather.context_width :])
        shape = len(cutoffs), len(data.horizons), -1
        values = np.vstack(outputs).reshape(shape)
        values[~site.covered[cutoffs]] = np.nan
        values[..., 0] = values[..., 0 if data.wants_mean else 1 + data.levels.index(0.5)]
        if site.withheld is None:
            values += _correction(values[..., 0], np.vstack(context).reshape(shape), cutoffs, site)
        days = trailing_sum(~np.isnan(site.observed), CORRECTION_DAYS * site.day) / site.day
        widening = WIDENING / (1 + days[cutoffs, None, None] / WIDENING_DAYS)
        values += widening * (values - values[..., :1])
        values[..., 1:] = adaptation.adapted(
            values[..., 1:], data.levels, cutoffs, site, np.array([0.0, 1.0])
        )
        return np.clip(values, 0, 1)


def reach(site: Dataset) -> int:
    """How many steps back lie the earliest cutoffs whose errors a new site's forecast reads."""
    return reach_of(CORRECTION_DAYS, site) + adaptation.window(site) + 3 * max(site.horizons)


def _correction(points: Floats, context: Table, cutoffs: Ints, site: Dataset) -> Floats:
    """What the farm's own errors say: of its power curve, its wakes, its daily cycle, and now."""
    cases, share = RecentCases(cutoffs, site), np.clip(points, 0, 1)
    slope = 2 * np.sqrt(share * (1 - share))
    past = site.observed[:, None] - at_target_times(points, cutoffs, site)
    error, age = last_known(past[np.arange(len(site)), (~np.isnan(past)).argmax(axis=1)])
    hours = (age[cutoffs, None] + site.horizons) * 24 / site.steps_per_day
    inputs = [FREEDOM * each for each in (share, slope, slope * (2 * share - 1))]
    inputs += [slope * each for each in np.moveaxis(context, 2, 0)]
    inputs += [FREEDOM * error[cutoffs, None] * np.exp(-hours / fade) for fade in FADING_HOURS]
    errors = np.clip(cases.targets, 0, 1) - points
    return cases.fitted(inputs, errors, CORRECTION_DAYS, CORRECTION_PRIOR)[..., None]


def _winds(data: FleetData, every: Sequence[Cases]) -> list[int]:
    levels, horizons = list(data.sites[0].ahead_levels), np.array(data.horizons)
    correlations = np.zeros(len(levels))
    for cases in every:
        site = data.sites[cases.site]
        weather = site.ahead[site.weather_rows[cases.rows] + horizons[cases.columns]][:, levels]
        both = np.column_stack([cases.of(site.targets), weather])
        both -= both.mean(axis=0)
        both /= np.linalg.norm(both, axis=0) + 1e-12
        correlations += both[:, 0] @ both[:, 1:]
    least = max(LEAST_CORRELATION * correlations.max(initial=0), 1e-9)
    return [levels[k] for k in np.argsort(-correlations) if correlations[k] >= least]


class _Weather:
    """The learnt sites' weather, and the network's inputs for any site."""

    def __init__(self, data: FleetData, encoding: FleetEncoding, winds: Sequence[int]) -> None:
        self._data, self._winds, self._horizons = data, list(winds), np.array(data.horizons)
        self.encodings, levels = list(encoding.sites.values()), data.sites[0].ahead_levels
        self.means = np.array([[self._scales(e)[k].mean for k in winds] for e in self.encodings])
        self._directions = [
            column
            for column, scale in enumerate(self._scales(encoding.first))
            if column not in levels and -1 <= scale.low <= scale.low + scale.span <= 1
        ][:2]
        self.context_width = len(self._directions) + 3

    def table(
        self, cases: Cases, site: Dataset, own: Encoding, means: Floats, *, is_own: bool
    ) -> Table:
        """`is_own` is for a learnt site, which must not count among the others."""
        horizons, scales = self._horizons[cases.columns], self._scales(own)
        hours = site.hour * np.arange(-AHEAD_HOURS, AHEAD_HOURS + 1)[:, None]
        rows = np.maximum(site.weather_rows[cases.rows] + horizons + hours, 0)
        window = self._speeds(site, own, rows) / means
        around = window[AHEAD_HOURS - 1 : AHEAD_HOURS + 2].mean(axis=0)
        total, count = (each[cases.rows, cases.columns] for each in self._fleet)
        if is_own:
            total, count = total - around[:, 0], count - 1
        others = np.where(count > 0, total / np.maximum(count, 1) - around[:, 0], 0)
        columns = [np.zeros(len(horizons)), np.log(horizons), *window[..., 0], around]
        columns += [window[AHEAD_HOURS], window.mean(axis=0), 3 * others]
        columns += [scales[k].undo(site.ahead[rows[AHEAD_HOURS], k]) for k in self._directions]
        return as_table([*columns, *time_of_day(self._data, cases)])

    def means_of_new_site(self, site: Dataset, own: Encoding) -> Floats:
        """By row, its mean winds: the fleet's, times how its recent runs compare with theirs.

        The mean of its own runs alone would follow the season.
        """
        total, count = self._fleet
        is_shared = site.covered & (count > 0)
        theirs = (total / np.maximum(count, 1) * is_shared).mean(axis=1)
        speeds = self._speeds(site, own, site.weather_rows[:, None] + self._horizons)
        ours = (speeds * is_shared[..., None]).mean(axis=1)
        window = CLIMATE_DAYS * site.day
        # An hour at the fleet's means stands in before the first run.
        ours = trailing_sum(ours, window) + site.hour * self.means.mean(axis=0)
        return np.asarray(ours / (trailing_sum(theirs, window) + site.hour)[:, None])

    @cached_property
    def _fleet(self) -> tuple[Floats, Floats]:
        """By row and horizon, the sum of the sites' relative main winds, and their count."""
        total, count = np.zeros((2, len(self._data), len(self._horizons)))
        for site, own, means in zip(self._data.sites, self.encodings, self.means, strict=True):
            scaled = site.smoothed_weather[:, self._winds[0]]
            speeds = self._scales(own)[self._winds[0]].undo(scaled) / means[0]
            total += speeds[site.weather_rows[:, None] + self._horizons] * site.covered
            count += site.covered
        return total, count

    def _scales(self, own: Encoding) -> Sequence[Scale]:
        return own.scales[-self._data.sites[0].ahead.shape[1] :]

    def _speeds(self, site: Dataset, own: Encoding, rows: Ints) -> Floats:
        scales = self._scales(own)
        return np.stack([scales[k].undo(site.ahead[rows, k]) for k in self._winds], axis=-1)
