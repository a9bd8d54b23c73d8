"""One site's outages."""

from dataclasses import dataclass, replace

import numpy as np

from searchlab.support.arrays import Floats, Mask


@dataclass(frozen=True, eq=False, kw_only=True)
class Outages:
    """An entry for each. Times are seconds since 1970, and infinite where they were left open."""

    start: Floats
    end: Floats
    announced: Floats
    withdrawn: Floats
    """When a later announcement replaced or cancelled it."""
    available: Floats
    is_cap: Mask
    """An export limit, which clips the output. Otherwise turbines are off, and it scales."""
    head_start: float = 0.0
    """As that of WeatherRuns."""

    def rows(self, kept: Mask) -> "Outages":
        arrays = {name: own[kept] for name, own in vars(self).items() if name != "head_start"}
        return replace(self, **arrays)

    def known_at(self, seconds: float) -> "Outages":
        withdrawn = np.where(self.withdrawn <= seconds, self.withdrawn, np.inf)
        return replace(self, withdrawn=withdrawn).rows(self.announced <= seconds)

    def lowest(self, times: Floats, cutoffs: Floats, *, of_caps: bool) -> Floats:
        """The least available at `times`, as known to forecasts from `cutoffs`; else infinity."""
        lowest = np.full(times.shape, np.inf)
        matters = (self.is_cap == of_caps) & (self.start <= times.max()) & (self.end > times.min())
        for k in np.flatnonzero(matters):
            holds = (times >= self.start[k]) & (times < self.end[k])
            holds &= self.announced[k] - self.head_start <= cutoffs
            holds &= cutoffs < self.withdrawn[k] - self.head_start
            lowest[holds] = np.minimum(lowest[holds], self.available[k])
        return lowest

    def touching(self, times: Floats) -> Mask:
        """Whether any of them holds at each time, by the last that was said of it."""
        end = np.full(times.shape, np.finfo(float).max)
        lowest = [self.lowest(times, end, of_caps=each) for each in (False, True)]
        return np.asarray(np.isfinite(lowest).any(axis=0))

    def digest(self) -> bytes:
        table = [self.start, self.end, self.announced, self.available, self.is_cap]
        table += [self.withdrawn] if np.isfinite(self.withdrawn).any() else []
        return np.array(table, "<f8").tobytes()
