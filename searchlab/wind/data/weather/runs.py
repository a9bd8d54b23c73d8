"""One provider's weather runs for one site."""

import hashlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from searchlab.support.arrays import Floats, Mask


@dataclass(frozen=True, eq=False, kw_only=True)
class WeatherRuns:
    """A row for each run and valid time, sorted by both. Times are seconds since 1970."""

    provider: str
    issued: Floats
    valid: Floats
    values: pd.DataFrame
    delay: float
    """Seconds from a run's issue time to its arrival."""
    units: Mapping[str, str] = field(default_factory=dict)
    """Those that the file states apart from its columns' names."""
    head_start: float = 0.0
    """Seconds from a forecast's last row to its issue time. What arrives in them is in time."""

    @property
    def arrived(self) -> Floats:
        """From when it is known, on the clock of the forecasts' last rows."""
        return self.issued + self.delay - self.head_start

    @property
    def overlap(self) -> bool:
        """Whether any time is forecast by several runs."""
        return len(np.unique(self.valid)) < len(self.valid)

    def rows(self, kept: Mask) -> "WeatherRuns":
        return replace(
            self, issued=self.issued[kept], valid=self.valid[kept], values=self.values[kept]
        )

    def columns(self, names: Sequence[str]) -> "WeatherRuns":
        return replace(self, values=self.values[list(names)])

    def digest(self) -> bytes:
        table = np.column_stack([self.arrived, self.valid, self.values.fillna(np.inf)])
        return hashlib.sha256(table.astype("<f8").tobytes()).digest()


def seconds_of(time: pd.Timestamp) -> float:
    """Seconds since 1970: in UTC if `time` has a zone, and otherwise on its own clock."""
    return float(time.timestamp())


def time_at(seconds: float, like: pd.Timestamp) -> pd.Timestamp:
    """The inverse of `seconds_of`, in the zone of `like`."""
    return like + pd.Timedelta(seconds=seconds - seconds_of(like))
