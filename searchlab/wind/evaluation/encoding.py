"""From a site in its own units to a Dataset, with every scale taken from the training part."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from searchlab.exceptions import InputError
from searchlab.support.arrays import Floats, Mask
from searchlab.wind.data.filling import filled
from searchlab.wind.data.series import Series, steps_since_1970
from searchlab.wind.data.weather.ensembles import SPREAD
from searchlab.wind.data.weather.runs import WeatherRuns, seconds_of
from searchlab.wind.evaluation.channels import Channel, channels_of
from searchlab.wind.evaluation.dataset import AHEAD_HOURS, Dataset
from searchlab.wind.evaluation.weather_table import Grid, Provider, WeatherTable, weather_table
from searchlab.wind.evaluation.windows import flat_for

FAULT_RANGES = 5
FLAT_BAND = 0.01
"""A column that stays within this share of its range is flat."""


@dataclass(frozen=True)
class Scale:
    low: float
    span: float
    mean: float

    @classmethod
    def of(cls, values: Floats, name: str) -> "Scale":
        known = values[~np.isnan(values)]
        if not len(known):
            raise InputError(
                f"{name!r} has no values in the training part. Leave it out, or choose other "
                "days with --start and --end."
            )
        return cls(float(known.min()), float(np.ptp(known)) or 1.0, float(known.mean()))

    @classmethod
    def of_input(cls, values: Floats, name: str) -> "Scale":
        """Without values so far from all the rest that they must be faults, as a pressure of 0."""
        cls.of(values, name)
        low, high = np.nanquantile(values, (0.005, 0.995))
        if np.nanmedian(values) in (low, high):
            return cls.of(values, name)  # Mostly one value, as rain is: its extremes are real.
        reach = FAULT_RANGES * (high - low)
        return cls.of(values[(values >= low - reach) & (values <= high + reach)], name)

    def is_wild(self, values: Floats) -> Mask:
        """Whether each lies outside the training range by more than that range's width."""
        return np.asarray(np.abs(self.apply(values) - 0.5) > 1.5)

    def apply(self, values: Floats) -> Floats:
        return (values - self.low) / self.span

    def undo(self, scaled: Floats) -> Floats:
        return scaled * self.span + self.low


@dataclass(frozen=True, kw_only=True)
class Encoding:
    """How one site's columns become a Dataset."""

    target: str
    unit: str
    step_seconds: float
    utc_offset_seconds: float | None
    horizons: tuple[int, ...]
    covariates: tuple[str, ...]
    known_ahead: tuple[str, ...]
    fill: str
    published: bool
    weather: tuple[tuple[str, ...], ...] = ()
    """The columns taken from each provider's weather runs."""
    main_channels: tuple[int, ...] = ()
    """For each provider, the place of the channel that a forecast cannot do without."""
    older_runs: bool = True
    """Whether runs overlap, so that older ones say something about the same times."""
    weather_only: bool = False
    hour: int = 1
    """The steps in an hour, and at least one. Models up to format 2 took a step for an hour."""
    grid_phase_seconds: float = 0.0
    """How far the grid's times lie past a whole number of steps since 1970."""
    capacity: float | None = None
    longest_flat: tuple[int, ...] = ()
    """The most steps for which the target, and each channel of the data's inputs, was flat."""
    scales: tuple[Scale, ...] = ()
    """The target's, then one for each channel of the covariates and of the weather."""

    @property
    def scale(self) -> Scale:
        return self.scales[0]

    @property
    def step(self) -> pd.Timedelta:
        return pd.Timedelta(seconds=self.step_seconds)

    @property
    def has_weather(self) -> bool:
        return bool(self.known_ahead or self.weather)

    @property
    def bounds(self) -> tuple[float, float]:
        """Forecasts stay above zero, unless the training data did not, and below the capacity.

        Without a capacity, a range's width above the training maximum stops a runaway model.
        """
        scale = self.scale
        return min(0.0, scale.low), self.capacity or scale.low + 2 * scale.span

    @property
    def size(self) -> float:
        """The capacity, or else the highest value in training."""
        return self.capacity or self.scale.low + self.scale.span

    def for_new_site(self, capacity: float) -> "Encoding":
        """This encoding for a site that was not learnt: its target is a share of `capacity`."""
        target = Scale(0.0, capacity, capacity * self.scale.mean / self.size)
        return replace(self, capacity=capacity, scales=(target, *self.scales[1:]))

    def fitted(self, series: Series, rows: int) -> "Encoding":
        """This encoding with the scales of the first `rows` of `series`."""
        frame = series.frame.iloc[:rows]
        target = frame[series.target].to_numpy(float)
        covariates = channels_of(frame, self.covariates)
        inputs = [*covariates, *channels_of(frame, self.known_ahead)]
        mains = tuple(
            _main_channel(series, rows, runs.rows(runs.arrived <= seconds_of(frame.index[-1])), own)
            for runs, own in zip(series.runs, self.weather, strict=False)
        )
        flats = [target, *(each.values for each in inputs)]
        if self.weather:
            inputs += replace(self, scales=(), main_channels=mains)._runs(series, rows).channels
        scales = [
            Scale.of(target, series.target),
            *(Scale.of_input(c.values, c.name) for c in inputs),
        ]
        measured = zip(flats, scales, strict=False)
        flat = [int(flat_for(values, FLAT_BAND * scale.span).max()) for values, scale in measured]
        offset = frame.index[0].utcoffset()
        return replace(
            self,
            scales=tuple(scales),
            main_channels=mains,
            longest_flat=tuple(flat),
            utc_offset_seconds=None if offset is None else offset.total_seconds(),
        )

    def encode(self, series: Series, rows: int | None = None) -> Dataset:
        """The first `rows` cutoffs of `series`. Later rows give known-ahead values alone.

        This is the one place that decides what a model may see at a cutoff.
        """
        rows = len(series) if rows is None else rows
        steps_per_day = 86400 / self.step_seconds
        scales = iter(self.scales)

        def matrix(channels: Sequence[Channel], length: int, fill: str) -> Floats:
            columns = np.empty((length, len(channels)))
            for column, channel, scale in zip(columns.T, channels, scales, strict=False):
                padded = np.r_[
                    channel.values, np.full(max(0, length - len(channel.values)), np.nan)
                ]
                padded[scale.is_wild(padded) & (channel.name != self.target)] = np.nan
                column[:] = scale.apply(filled(padded[:length], fill, steps_per_day, scale.mean))
            return columns

        measured = series.values.to_numpy(float)[:rows]
        live = np.full(rows, np.nan) if self.weather_only else measured
        covariates = channels_of(series.frame, self.covariates)
        ahead = channels_of(series.frame, self.known_ahead)
        pairs = zip(covariates, self.scales[1:], strict=False)
        gaps = [(np.isnan(own.values) | scale.is_wild(own.values))[:rows] for own, scale in pairs]
        data = Dataset(
            observed=self.scale.apply(live),
            withheld=self.scale.apply(measured) if self.weather_only else None,
            values=matrix([Channel(self.target, live, True)], rows, self.fill).ravel(),
            covariates=matrix(covariates, rows, self.fill),
            covariate_gaps=np.mean(gaps, axis=0) if gaps else None,
            ahead=matrix(ahead, rows + max(self.horizons) + AHEAD_HOURS * self.hour, "last"),
            ahead_levels=tuple(index for index, each in enumerate(ahead) if each.is_level),
            horizons=self.horizons,
            first_step=self.step_of(series.frame.index[0]),
            steps_per_day=steps_per_day,
            hour=self.hour,
            published=self.published,
        )
        return _with_runs(data, self._runs(series, rows), list(scales)) if self.weather else data

    def channel_names(self, series: Series) -> tuple[list[str], list[str]]:
        """The input behind each column of a Dataset's covariates, and of its weather."""
        head = series.frame.iloc[:1]
        weather = channels_of(head, self.known_ahead)
        weather += self._runs(series, 1).channels if self.weather else []
        return [c.name for c in channels_of(head, self.covariates)], [c.name for c in weather]

    def covered_by_provider(self, series: Series, rows: int) -> Mask:
        """By provider, cutoff and horizon, whether a run known then covered the target time."""
        table = self._runs(series, rows)
        return table.covered_by_provider[:, table.cutoff_rows[:, None] + self.horizons]

    def step_of(self, time: pd.Timestamp) -> int:
        """Steps since 1970 on the training data's clock, on which the time of day was learnt."""
        return steps_since_1970(time, self.step, self.utc_offset_seconds)

    def run_scales(self, series: Series) -> list[list[Scale]]:
        """For each provider, those of its newest run's channels."""
        skipped = sum(
            len(channels_of(series.frame[:0], own)) for own in (self.covariates, self.known_ahead)
        )
        scales, found = self.scales[1 + skipped :], []
        for runs, columns in zip(series.runs, self.weather, strict=True):
            count = len(channels_of(runs.values[:0], columns))
            found.append(list(scales[:count]))
            scales = scales[(1 + self.older_runs) * count + 1 :]
        return found

    def _runs(self, series: Series, rows: int) -> WeatherTable:
        mains = self.main_channels or [None] * len(self.weather)
        own = zip(series.runs, self.weather, self.run_scales(series), mains, strict=True)
        providers = [
            Provider(runs, _without_wild(channels_of(runs.values, columns), scales), main)
            for runs, columns, scales, main in own
        ]
        start = seconds_of(series.frame.index[0])
        grid = Grid(start, self.step_seconds, rows, max(self.horizons), self.hour)
        return weather_table(providers, grid, self.older_runs)


def _without_wild(channels: list[Channel], scales: Sequence[Scale]) -> list[Channel]:
    """A wild value becomes a gap, in every channel that was made from the same columns."""
    wild: dict[str, Mask] = {}
    for channel, scale in zip(channels, scales, strict=False):
        wild[channel.name] = wild.get(channel.name, False) | scale.is_wild(channel.values)
    return [
        each._replace(values=np.where(wild.get(each.name, False), np.nan, each.values))
        for each in channels
    ]


def _main_channel(series: Series, rows: int, runs: WeatherRuns, columns: Sequence[str]) -> int:
    """The place of the channel that follows the target most closely in the first `rows`."""
    places = np.round(
        (runs.valid - seconds_of(series.frame.index[0])) / series.step.total_seconds()
    )
    inside = (places >= 0) & (places < rows) & (runs.issued <= runs.valid)
    target = pd.Series(series.values.to_numpy(float)[places[inside].astype(int)])
    table = pd.DataFrame(
        np.column_stack([c.values[inside] for c in channels_of(runs.values, columns)])
    )
    with np.errstate(all="ignore"), warnings.catch_warnings(action="ignore"):
        return int(table.corrwith(target).abs().fillna(0).argmax())


def _with_runs(data: Dataset, table: WeatherTable, scales: Sequence[Scale]) -> Dataset:
    """Adds the runs to the known-ahead columns, which count as a run that is always there."""
    columns = table.without_gaps([scale.mean for scale in scales])
    scaled = [scale.apply(column) for scale, column in zip(scales, columns, strict=True)]
    first = data.ahead.shape[1]
    levels = [first + index for index, each in enumerate(table.channels) if each.is_level]
    names = [each.name for own in table.providers for each in own]
    return replace(
        data,
        ahead_spreads=tuple(first + k for k, name in enumerate(names) if name.endswith(SPREAD)),
        ahead=np.column_stack([data.ahead[np.maximum(table.steps, 0)], *scaled]),
        ahead_levels=(*data.ahead_levels, *levels),
        ahead_rows=table.cutoff_rows,
        ahead_covered=table.covered,
    )
