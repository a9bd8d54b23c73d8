"""From a series in its own units to a Dataset, with every scale taken from the training part."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from searchlab.arrays import Floats
from searchlab.data.columns import find_column, kind_of
from searchlab.data.filling import filled
from searchlab.data.series import Series
from searchlab.evaluation.dataset import AHEAD_MARGIN, Dataset
from searchlab.exceptions import InputError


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

    def apply(self, values: Floats) -> Floats:
        return (values - self.low) / self.span

    def undo(self, scaled: Floats) -> Floats:
        return scaled * self.span + self.low


@dataclass(frozen=True, kw_only=True)
class Encoding:
    target: str
    unit: str
    step_seconds: float
    utc_offset_seconds: float | None
    horizons: tuple[int, ...]
    covariates: tuple[str, ...]
    known_ahead: tuple[str, ...]
    fill: str
    published: bool
    scales: tuple[Scale, ...] = ()
    """The target's, then one for each encoded covariate and known-ahead column."""

    @property
    def scale(self) -> Scale:
        return self.scales[0]

    @property
    def step(self) -> pd.Timedelta:
        return pd.Timedelta(seconds=self.step_seconds)

    def fitted(self, series: Series, rows: int) -> "Encoding":
        """This encoding with the scales of the first `rows` of `series`."""
        frame = series.frame.iloc[:rows]
        channels = [
            (series.target, frame[series.target].to_numpy(float), True),
            *_channels(frame, self.covariates),
            *_channels(frame, self.known_ahead),
        ]
        return replace(self, scales=tuple(Scale.of(values, name) for name, values, _ in channels))

    def encode(self, series: Series, rows: int | None = None) -> Dataset:
        """The first `rows` origins of `series`. Later rows give known-ahead values alone."""
        rows = len(series) if rows is None else rows
        steps_per_day = 86400 / self.step_seconds
        scales = iter(self.scales)

        def prepared(values: Floats, length: int, fill: str) -> Floats:
            scale = next(scales)
            padded = np.concatenate([values, np.full(max(0, length - len(values)), np.nan)])
            return scale.apply(filled(padded[:length], fill, steps_per_day, scale.mean))

        def matrix(channels: Sequence["Channel"], length: int, fill: str) -> Floats:
            columns = [prepared(values, length, fill) for _, values, _ in channels]
            return np.column_stack(columns) if columns else np.empty((length, 0))

        target = series.values.to_numpy(float)[:rows]
        ahead = list(_channels(series.frame, self.known_ahead))
        return Dataset(
            observed=self.scale.apply(target),
            values=prepared(target, rows, self.fill),
            covariates=matrix(list(_channels(series.frame, self.covariates)), rows, self.fill),
            ahead=matrix(ahead, rows + max(self.horizons) + AHEAD_MARGIN, "last"),
            ahead_levels=tuple(index for index, (*_, level) in enumerate(ahead) if level),
            horizons=self.horizons,
            first_step=self._steps_since_1970(series.frame.index[0]),
            steps_per_day=steps_per_day,
            published=self.published,
        )

    def _steps_since_1970(self, time: pd.Timestamp) -> int:
        # Counted on the training data's clock, which is the one the time of day was learnt on.
        if time.tz is not None and self.utc_offset_seconds is not None:
            time = time.tz_convert("UTC") + pd.Timedelta(seconds=self.utc_offset_seconds)
        return int((time.tz_localize(None) - pd.Timestamp(0)) // self.step)


Channel = tuple[str, Floats, bool]
"""A name, its values, and whether it is an amount rather than part of a direction."""


def _channels(frame: pd.DataFrame, names: Sequence[str]) -> Iterator[Channel]:
    """Directions become a sine and a cosine; a u and v pair adds its speed and direction."""
    columns = {name: frame[find_column(frame.columns, name)].to_numpy(float) for name in names}
    pairs = _wind_components(names)
    for name, values in columns.items():
        if kind_of(name) == "direction":
            yield name, np.sin(np.radians(values)), False
            yield name, np.cos(np.radians(values)), False
        else:
            yield name, values, not any(name in pair for pair in pairs)
    for u, v in pairs:
        angle = np.arctan2(columns[u], columns[v])
        yield u, np.hypot(columns[u], columns[v]), True
        yield u, np.sin(angle), False
        yield u, np.cos(angle), False


def _wind_components(names: Sequence[str]) -> list[tuple[str, str]]:
    by_lower = {name.lower(): name for name in names}
    partners = {name: re.sub(r"(?<![a-z])u(?![a-z])", "v", name.lower(), count=1) for name in names}
    return [
        (name, by_lower[partner])
        for name, partner in partners.items()
        if partner != name.lower() and partner in by_lower
    ]
