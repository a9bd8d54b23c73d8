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
    received: Floats | None = None
    """For each row, when a job first got its run; NaN where that was not recorded."""

    @property
    def published(self) -> Floats:
        """When each row became known. A run counts as known no sooner than those before it."""
        usual = self.issued + self.delay
        if self.received is None:
            return usual
        return np.maximum.accumulate(np.where(np.isnan(self.received), usual, self.received))

    @property
    def arrived(self) -> Floats:
        """From when it is known, on the clock of the forecasts' last rows."""
        return self.published - self.head_start

    @property
    def overlap(self) -> bool:
        """Whether any time is forecast by several runs."""
        return len(np.unique(self.valid)) < len(self.valid)

    def rows(self, kept: Mask) -> "WeatherRuns":
        own = replace(
            self, issued=self.issued[kept], valid=self.valid[kept], values=self.values[kept]
        )
        return own if self.received is None else replace(own, received=self.received[kept])

    def continued_by(self, other: "WeatherRuns") -> "WeatherRuns":
        """These runs, followed by the rows of `other` that come after their last."""
        issued, valid = (own[-1] if len(own) else -np.inf for own in (self.issued, self.valid))
        later = other.rows(
            (other.issued > issued) | (other.issued == issued) & (other.valid > valid)
        )
        return replace(
            self,
            issued=np.r_[self.issued, later.issued],
            valid=np.r_[self.valid, later.valid],
            values=pd.concat([self.values, later.values], ignore_index=True),
            received=np.r_[self.published, later.published],
        )

    def columns(self, names: Sequence[str]) -> "WeatherRuns":
        return replace(self, values=self.values[list(names)])

    def digest(self) -> bytes:
        table = np.column_stack([self.arrived, self.valid, self.values.fillna(np.inf)])
        return hashlib.sha256(table.astype("<f8").tobytes()).digest()


def seconds_of(time: pd.Timestamp) -> float:
    """Seconds since 1970: in UTC if `time` has a zone, and otherwise on its own clock."""
    return float(time.timestamp())


def seconds_in(times: pd.Series) -> Floats:
    """`seconds_of` for a column."""
    return np.asarray((times - pd.Timestamp(0, tz=times.dt.tz)) / pd.Timedelta(seconds=1))


def time_at(seconds: float, like: pd.Timestamp) -> pd.Timestamp:
    """The inverse of `seconds_of`, in the zone of `like`."""
    return like + pd.Timedelta(seconds=seconds - seconds_of(like))
