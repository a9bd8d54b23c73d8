"""Sites on one time grid. A single series is a fleet of one."""

import hashlib
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from searchlab.exceptions import InputError
from searchlab.support.arrays import Floats, Mask
from searchlab.wind.data.options import ReadOptions, moment
from searchlab.wind.data.quality import stuck_warnings
from searchlab.wind.data.series import CLOCK, Series, describe_step
from searchlab.wind.data.weather.runs import seconds_of
from searchlab.wind.notices import Notice

LONE_SITE = ""
"""The name of the only site in a single series."""
TOTAL = "total"
LONG_EMPTY_EDGE = 0.1


@dataclass(frozen=True, eq=False, kw_only=True)
class Fleet:
    sites: Mapping[str, Series]
    """Their frames all have the same index."""
    name: str
    options: ReadOptions
    warnings: tuple[Notice, ...] = ()
    left_out: Mapping[str, str] = field(default_factory=dict)
    """Sites that cannot be used, each with the reason."""
    new_sites: Mapping[str, float] = field(default_factory=dict)
    """The capacity of each site that has joined lately, and 0 for each that has retired."""

    @classmethod
    def of(cls, series: Series) -> "Fleet":
        sites = {LONE_SITE: series}
        return cls(sites=sites, name=series.name, options=series.options, warnings=series.warnings)

    def __len__(self) -> int:
        return len(self.index)

    @property
    def first(self) -> Series:
        """One site, for what all of them share: the target's name, its unit and the step."""
        return next(iter(self.sites.values()))

    @property
    def index(self) -> pd.DatetimeIndex:
        return self.first.frame.index

    @property
    def span(self) -> tuple[pd.Timestamp, pd.Timestamp]:
        return self.index[0], self.index[-1]

    @property
    def step(self) -> pd.Timedelta:
        return self.first.step

    @property
    def has_known_clock(self) -> bool:
        """Whether its times have a zone, or lack one but are said to be in UTC."""
        return self.index.tz is not None or self.first.layout.get(CLOCK) == "UTC"

    @property
    def has_names(self) -> bool:
        return LONE_SITE not in self.sites

    @property
    def active(self) -> dict[str, Series]:
        """The sites that have not retired."""
        return {name: own for name, own in self.sites.items() if self.new_sites.get(name, 1)}

    @property
    def values(self) -> Floats:
        """The target, a row a site."""
        return np.array([series.values.to_numpy(float) for series in self.sites.values()])

    @property
    def observed(self) -> Mask:
        """The rows at which any site was observed."""
        return np.any([series.metered.notna() for series in self.sites.values()], axis=0)

    def on(self, index: pd.DatetimeIndex) -> "Fleet":
        """The same sites on another span of the grid, empty where it is new."""
        sites = {n: replace(s, frame=s.frame.reindex(index)) for n, s in self.sites.items()}
        return replace(self, sites=sites)

    def reaching(self, time: pd.Timestamp) -> "Fleet":
        """With empty rows added, if need be, so that `time` is on the grid."""
        first, last = min(self.index[0], time), max(self.index[-1], time)
        if (first, last) == (self.index[0], self.index[-1]):
            return self
        return self.on(pd.date_range(first, last, freq=self.step, name="time", unit="us"))

    def observed_by(self, time: pd.Timestamp) -> "Fleet":
        """What there is to learn from at `time`: the rows up to the last observation by then."""
        observed = np.flatnonzero(self.observed & (self.index <= time))
        if not len(observed):
            raise InputError(f"{self.first.target!r} has no values up to {time} to learn from.")
        return self.on(self.index[: observed[-1] + 1]).known_at(time).without_long_empty_edges()

    def known_at(self, time: pd.Timestamp) -> "Fleet":
        """Without the weather runs that arrive after `time`."""
        sites = {
            name: series.with_runs(lambda runs: runs.rows(runs.arrived <= seconds_of(time)))
            for name, series in self.sites.items()
        }
        return replace(self, sites=sites)

    def with_head_start(self, seconds: float) -> "Fleet":
        """For forecasts that are issued so long after their last rows."""
        sites = {
            name: replace(
                series.with_runs(lambda runs: replace(runs, head_start=seconds)),
                outages=series.outages and replace(series.outages, head_start=seconds),
            )
            for name, series in self.sites.items()
        }
        return replace(self, sites=sites)

    def replayed(self, now: pd.Timestamp, delay: float, always: Collection[str | None]) -> "Fleet":
        """Without what was unknown at `now`. All columns but `always` come `delay` seconds late."""
        sites, limit = {}, seconds_of(now)
        for name, series in self.sites.items():
            frame, outages = series.frame.copy(), series.outages
            is_unknown = series.seconds + series.stamp_lag + delay > limit
            frame.loc[is_unknown, [c for c in frame if c not in always]] = np.nan
            known = series.with_runs(lambda runs: runs.rows(runs.published <= limit))
            outages = outages and outages.known_at(limit)
            sites[name] = replace(known, frame=frame, outages=outages)
        return replace(self, sites=sites)

    def judged_stuck_by(self, values: Mapping[str, pd.Series]) -> "Fleet":
        """With the warnings about stuck sensors made again, from these values of each site."""
        others = [each for each in self.warnings if each.code != "may_be_stuck"]
        stuck = [
            each.prefixed(f"{name}: " * self.has_names, [name])
            for name, own in values.items()
            for each in stuck_warnings(own, self.step)
        ]
        return replace(self, warnings=(*others, *stuck))

    def without(self, reasons: Mapping[str, str]) -> "Fleet":
        """Leaves these sites out. If they are all the sites, the first reason is the error."""
        sites = {name: series for name, series in self.sites.items() if name not in reasons}
        if not sites:
            name, reason = next(iter(reasons.items()))
            raise InputError(f"No site can be used. {name}: {reason}" if name else reason)
        notes = [
            Notice("site_left_out", f"Site {name!r} was left out. {reason}", [name])
            for name, reason in reasons.items()
        ]
        left_out, warnings = {**self.left_out, **reasons}, (*notes, *self.warnings)
        return replace(self, sites=sites, left_out=left_out, warnings=warnings)

    def without_long_empty_edges(self) -> "Fleet":
        """A station that was off for its first or last months would leave a part with no data."""
        observed, longest = np.flatnonzero(self.observed), LONG_EMPTY_EDGE * len(self)
        start = observed[0] if observed[0] > longest else 0
        stop = observed[-1] + 1 if len(self) - observed[-1] - 1 > longest else len(self)
        if stop - start == len(self):
            return self
        note = Notice(
            "rows_left_out",
            f"{len(self) - stop + start:,} empty steps at the start or end were left out.",
        )
        return replace(self.on(self.index[start:stop]), warnings=(*self.warnings, note))

    def moment(self, given: object, option: str) -> pd.Timestamp:
        """A time that the user gave, in the data's zone."""
        time, zone = moment(str(given), option), self.index.tz
        if time.tz is not None and not self.has_known_clock:
            raise InputError(
                f"{option} has an offset from UTC and the data has none. Leave it out."
            )
        if time.tz:
            return time.tz_convert(zone)
        return time.tz_localize(zone, ambiguous=True, nonexistent=pd.Timedelta(hours=1))

    def row_at(self, time: pd.Timestamp) -> pd.Timestamp:
        """The latest time on the grid that is not after `time`, inside the data or beyond it."""
        return self.index[0] + (time - self.index[0]) // self.step * self.step

    def time(self, given: object, option: str) -> pd.Timestamp:
        """A `moment` that must lie on the grid's steps."""
        time = self.moment(given, option)
        if (time - self.index[0]) % self.step:
            raise InputError(
                f"{option} {given} falls between the data's steps of {describe_step(self.step)}. "
                f"Give a time such as {self.index[-1].isoformat()}."
            )
        return time

    def fingerprint(self, columns: Sequence[str] = ()) -> str:
        """A digest of the sites' names, grid, target, weather runs and these other columns."""
        digests = [name + series.fingerprint(columns) for name, series in self.sites.items()]
        if not self.has_names:
            return digests[0]
        digests += [f"{name} {capacity}" for name, capacity in self.new_sites.items()]
        return hashlib.sha256("\n".join(digests).encode()).hexdigest()[:16]


def sites_in(table: pd.DataFrame) -> pd.Series:
    """The site of each row of forecasts. A single series' table has no column for it."""
    return table["site"] if "site" in table else pd.Series(LONE_SITE, table.index)
