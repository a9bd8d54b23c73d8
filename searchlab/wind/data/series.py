"""A series on a regular grid."""

import hashlib
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from searchlab.support.arrays import Floats
from searchlab.wind.data.columns import find_column
from searchlab.wind.data.options import ReadOptions
from searchlab.wind.data.outages import Outages
from searchlab.wind.data.weather.runs import WeatherRuns, seconds_of
from searchlab.wind.notices import Notice

CLOCK = "clock"
"""In a layout: the zone that the name of the time's column states."""
METERED = "(as metered)"
"""The column that keeps the measurements while the target stands for a whole farm."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Series:
    frame: pd.DataFrame
    """One row a step, missing values NaN; the target and the file's other numeric columns."""
    target: str
    step: pd.Timedelta
    name: str = "series"
    unit: str = ""
    warnings: tuple[Notice, ...] = ()
    layout: Mapping[str, str] = field(default_factory=dict)
    """How the file was understood."""
    file_columns: tuple[str, ...] = ()
    """All the file's columns in order, for choosing one by its number."""
    options: ReadOptions = field(default_factory=ReadOptions)
    runs: tuple[WeatherRuns, ...] = ()
    """The weather runs for this site, one entry a provider."""
    vendor: WeatherRuns | None = None
    """A vendor's forecasts of the target."""
    outages: Outages | None = None
    offsets: pd.Series | None = None
    """Where a file's offset from UTC varies: each offset, by the time from which it holds."""
    stamp_lag: float = 0.0
    """The seconds from a row's time to the stamp of its last reading, as the file wrote that."""

    @property
    def values(self) -> pd.Series:
        return self.frame[self.target]

    @property
    def metered(self) -> pd.Series:
        """The target before any correction for outages."""
        return self.frame[METERED if METERED in self.frame else self.target]

    @property
    def seconds(self) -> Floats:
        """Each row's time, as `seconds_of` gives it."""
        return seconds_of(self.frame.index[0]) + self.step.total_seconds() * np.arange(len(self))

    def __len__(self) -> int:
        return len(self.frame)

    def with_runs(self, change: Callable[[WeatherRuns], WeatherRuns]) -> "Series":
        """With the same change made to the weather's runs and to the vendor's."""
        vendor = self.vendor and change(self.vendor)
        return replace(self, runs=tuple(map(change, self.runs)), vendor=vendor)

    def emptied(self) -> "Series":
        """The same grid and columns, without any value or run."""
        empty = replace(self, frame=self.frame * np.nan, warnings=())
        return empty.with_runs(lambda runs: runs.rows(np.zeros(len(runs.issued), bool)))

    def column(self, name: str) -> pd.Series:
        """A column by name, whatever its case and accents."""
        return self.frame[find_column(self.frame.columns, name)]

    def wall_clock(self, time: pd.Timestamp) -> pd.Timestamp:
        """`time` without an offset: as written, or with --timezone on the first offset."""
        if self.offsets is None:
            return time.tz_localize(None)
        place = 0 if self.options.timezone else self.offsets.index.searchsorted(time, "right") - 1
        offset = self.offsets.iloc[max(0, place)]
        return time.tz_convert("UTC").tz_localize(None) + offset

    def fingerprint(self, columns: Sequence[str] = ()) -> str:
        """A digest of the grid, the target and these other columns."""
        digest = hashlib.sha256(f"{self.frame.index[0].isoformat()} {self.step}".encode())
        for name in (self.target, *columns):
            values = self.frame[name].to_numpy(float)
            digest.update(np.where(np.isnan(values), np.inf, values).astype("<f8").tobytes())
        for provider in filter(None, [*self.runs, self.vendor]):
            digest.update(provider.digest())
        digest.update(self.outages.digest() if self.outages else b"")
        return digest.hexdigest()[:16]


def describe_step(step: pd.Timedelta) -> str:
    seconds = step.total_seconds()
    for length, unit in ((86400, "d"), (3600, "h"), (60, "min")):
        if seconds % length == 0:
            return f"{seconds / length:g} {unit}"
    return f"{seconds:g} s"


def describe_duration(seconds: float) -> str:
    """In hours and minutes, where a step's single unit would be hard to read."""
    hours, minutes = divmod(round(seconds / 60), 60)
    if hours < 2:
        return describe_step(pd.Timedelta(seconds=seconds))
    return f"{hours} h {minutes} min" if minutes else f"{hours} h"


def steps_in_an_hour(step: pd.Timedelta) -> int:
    """At least one."""
    return max(1, round(3600 / step.total_seconds()))


def steps_since_1970(time: pd.Timestamp, step: pd.Timedelta, offset: float | None) -> int:
    """A time's number on a clock that keeps this `offset` from UTC, in seconds, all year."""
    if time.tz is not None and offset is not None:
        time = time.tz_convert("UTC") + pd.Timedelta(seconds=offset)
    return int((time.tz_localize(None) - pd.Timestamp(0)) // step)
