"""When forecasts are issued, and which times each of them covers.

A forecast issued at 09:00 with a meter that is 3 h late is made from the row of 06:00, its *last
row*. Models count their horizons from that row. Only the table that a user gets counts from 09:00.
"""

import math
from dataclasses import dataclass, replace
from datetime import timezone, tzinfo

import numpy as np
import pandas as pd

from searchlab.arrays import Mask
from searchlab.exceptions import InputError
from searchlab.wind.data.fleet import Fleet
from searchlab.wind.data.series import describe_step

HOUR, DAY, YEAR = pd.Timedelta(hours=1), pd.Timedelta(days=1), pd.Timedelta(days=366)


@dataclass(frozen=True, kw_only=True)
class Timetable:
    issue_at: tuple[str, ...] = ()
    """Local times of day. Without any, the origins are evenly spaced."""
    deliver: tuple[str, ...] = ()
    """Local days, such as D+1. Without any, every forecast has the same horizons."""
    zone: str | None = None
    delay_seconds: float = 0.0
    """From a measurement's stamp until it is known."""
    lag_seconds: float = 0.0
    """From a forecast's last row to its issue time: the delay, and any rest of a step."""
    every_days: int = 0
    """Set where `issue_at` only keeps --origin-every on the local clock."""
    first_day: int = 0
    """One of those days, counted from 1970."""

    @classmethod
    def of(
        cls, fleet: Fleet, issue_at: tuple[str, ...], deliver: tuple[str, ...], delay: float
    ) -> "Timetable":
        step, first = fleet.step, fleet.index[0]
        lag = math.ceil(delay / step.total_seconds()) * step.total_seconds()
        table = cls(delay_seconds=delay, lag_seconds=lag)
        if not issue_at:
            return table
        table = table.issuing(fleet, issue_at, deliver)
        issues = table.issues(first, fleet.index[-1] + YEAR)
        known, rests = divmod(issues - pd.Timedelta(seconds=delay) - first, step)
        if known.has_duplicates:
            raise InputError(
                f"--issue-at has times within one step of the data, {describe_step(step)}. "
                "Leave some out."
            )
        return replace(table, lag_seconds=delay + rests.min().total_seconds())

    def issuing(
        self, fleet: Fleet, issue_at: tuple[str, ...], deliver: tuple[str, ...]
    ) -> "Timetable":
        """With these times and days instead."""
        offsets = fleet.first.offsets
        if offsets is not None and len(offsets) > 1 and isinstance(fleet.index.tz, timezone):
            raise InputError(
                "--issue-at is a local time, and the data's offset from UTC changes. Name its "
                "zone with --timezone."
            )
        zone = self.zone or _zone_of(fleet)
        return replace(self, issue_at=issue_at, deliver=deliver, zone=zone, every_days=0)

    def on_the_local_clock(self, fleet: Fleet, steps: int, last_row: pd.Timestamp) -> "Timetable":
        """For origins `steps` apart, one of them from `last_row`. Whole days keep its clock."""
        days, rest = divmod(steps * fleet.step, DAY)
        zone = fleet.index.tz
        if (
            self.issue_at
            or rest
            or HOUR % fleet.step
            or not zone
            or zone.utcoffset(None) is not None
        ):
            return self
        local = (last_row + self.lag).tz_localize(None)
        return replace(
            self,
            issue_at=(f"{local:%H:%M}",),
            zone=_zone_of(fleet),
            every_days=days,
            first_day=(local - pd.Timestamp(0)).days,
        )

    @property
    def lag(self) -> pd.Timedelta:
        return pd.Timedelta(seconds=self.lag_seconds)

    @property
    def has_gates(self) -> bool:
        """Whether it was given --issue-at, so that forecasts are due at those times alone."""
        return bool(self.issue_at) and not self.every_days

    def local(self, times: pd.DatetimeIndex) -> pd.DatetimeIndex:
        """As the local clock shows them."""
        return (times.tz_convert(self.zone) if self.zone and times.tz else times).tz_localize(None)

    def moments(self, local: pd.DatetimeIndex, zone: tzinfo | None) -> pd.DatetimeIndex:
        """When the local clock first shows these times. One that it skips is an hour later."""
        if zone is None:
            return local
        is_first = np.ones(len(local), bool)
        return local.tz_localize(self.zone or zone, is_first, HOUR).tz_convert(zone)

    def issues(self, first: pd.Timestamp, last: pd.Timestamp) -> pd.DatetimeIndex:
        """From `first` to `last`."""
        days = pd.date_range(*self.local(pd.DatetimeIndex([first, last])).normalize())
        clocks = pd.to_timedelta([f"{each}:00" for each in self.issue_at])
        times = pd.DatetimeIndex(np.add.outer(days.values, clocks.values).ravel()).as_unit("us")
        times = self.moments(times, first.tz)
        return times[(times >= first) & (times <= last)].unique().sort_values()

    def last_rows(
        self, first: pd.Timestamp, last: pd.Timestamp, step: pd.Timedelta
    ) -> pd.DatetimeIndex:
        """Those from `first`, which is on the data's grid, to `last`."""
        issues = self.issues(first + self.lag, last + self.lag + step)
        if self.every_days:
            days = (self.local(issues) - pd.Timestamp(0)).days
            issues = issues[(days - self.first_day) % self.every_days == 0]
        rows = pd.DatetimeIndex(first + (issues - self.lag - first) // step * step)
        return rows[rows <= last]

    def is_due(self, last_rows: pd.DatetimeIndex, step: pd.Timedelta) -> Mask:
        """Whether each is that of an issue time, on whichever day."""
        daily = replace(self, every_days=0)
        return last_rows.isin(daily.last_rows(last_rows.min(), last_rows.max(), step))

    def issue_times(self, last_rows: pd.DatetimeIndex, step: pd.Timedelta) -> pd.DatetimeIndex:
        earliest = last_rows + self.lag
        if not self.has_gates:
            return earliest
        issues = self.issues(earliest.min(), earliest.max() + 2 * DAY)
        following = issues[issues.searchsorted(earliest)]
        return following.where(following < earliest + step, earliest)

    def delivered(
        self, last_rows: pd.DatetimeIndex, horizons: tuple[int, ...], step: pd.Timedelta
    ) -> Mask:
        """By forecast and by the model's horizon, whether that time is part of the forecast."""
        if not self.deliver:
            return np.ones((len(last_rows), len(horizons)), bool)
        issued = self.issue_times(last_rows, step).repeat(len(horizons))
        times = last_rows.repeat(len(horizons)) + np.tile(horizons, len(last_rows)) * step
        days = (self.local(times).normalize() - self.local(issued).normalize()).days
        return np.reshape(days.isin(self._days) & (times > issued), (len(last_rows), -1))

    def needed_horizons(self, last_rows: pd.DatetimeIndex, step: pd.Timedelta) -> tuple[int, ...]:
        """Counted from the last rows: all that any of these forecasts delivers."""
        every = np.arange(1, ((max(self._days) + 2) * DAY + self.lag) // step + 1)
        is_needed = self.delivered(last_rows, tuple(every), step).any(axis=0)
        if not is_needed.any():
            raise InputError(
                f"No step of {', '.join(self.deliver)} is left after the issue time. Change "
                "--issue-at or --deliver."
            )
        return tuple(every[is_needed].tolist())

    @property
    def _days(self) -> list[int]:
        return [int(day[2:]) for day in self.deliver]


def _zone_of(fleet: Fleet) -> str | None:
    if fleet.index.tz is None:
        return None
    try:
        return str(pd.Timestamp(0, tz=str(fleet.index.tz)).tz)
    except (KeyError, ValueError):
        raise InputError("The data's time zone has no name. Give it with --timezone.") from None
