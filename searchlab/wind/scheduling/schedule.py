"""The schedule: when forecasts are issued, what each may read, and which times it covers.

A forecast's *origin* is the time at which it is issued. Its *cutoff* is the last measured row
that it may read. One issued at 09:00 with a meter that is 3 h late has the cutoff 06:00. Models
count their horizons from the cutoff, and only the table that a user gets counts from the origin.
"""

import math
from dataclasses import dataclass, replace
from datetime import timezone, tzinfo

import numpy as np
import pandas as pd

from searchlab.exceptions import InputError
from searchlab.support.arrays import Ints, Mask
from searchlab.wind.data.fleet import Fleet
from searchlab.wind.data.series import describe_step, steps_since_1970

HOUR, DAY, YEAR = pd.Timedelta(hours=1), pd.Timedelta(days=1), pd.Timedelta(days=366)


@dataclass(frozen=True, kw_only=True)
class Schedule:
    """Origins are either at local times of day, or evenly spaced."""

    step: pd.Timedelta
    utc_offset_seconds: float | None
    """That of the training data's clock, on which `anchor` counts."""
    every: int = 1
    """The steps between cutoffs. With `issue_at`, the most that divides all their distances."""
    anchor: int = 0
    """One cutoff, in steps since 1970."""
    issue_at: tuple[str, ...] = ()
    """Local times of day. Without any, the origins are evenly spaced."""
    deliver: tuple[str, ...] = ()
    """Local days, such as D+1. Without any, every forecast has the same horizons."""
    zone: str | None = None
    delay_seconds: float = 0.0
    """From a measurement's stamp until it is known."""
    lag_seconds: float = 0.0
    """From a cutoff to its origin: the time to its stamp, the delay, and any rest of a step."""
    every_days: int = 0
    """Set where `issue_at` only keeps --origin-every on the local clock."""
    first_day: int = 0
    """One of those days, counted from 1970."""

    @classmethod
    def of(
        cls, fleet: Fleet, issue_at: tuple[str, ...], deliver: tuple[str, ...], delay: float
    ) -> "Schedule":
        """A schedule at these times of day, or else at every step. `spaced` completes it."""
        step, first, offset = fleet.step, fleet.index[0], fleet.index[0].utcoffset()
        schedule = cls(
            step=step,
            utc_offset_seconds=None if offset is None else offset.total_seconds(),
            delay_seconds=delay,
            lag_seconds=lag_of(fleet, delay),
        )
        if not issue_at:
            return schedule
        schedule = schedule.issuing(fleet, issue_at, deliver)
        origins = schedule.daily_origins(first, fleet.index[-1] + YEAR)
        delay += fleet.first.stamp_lag
        known, rests = divmod(origins - pd.Timedelta(seconds=delay) - first, step)
        if known.has_duplicates:
            raise InputError(
                f"--issue-at has times within one step of the data, {describe_step(step)}. "
                "Leave some out."
            )
        return replace(schedule, lag_seconds=delay + rests.min().total_seconds())

    def issuing(
        self, fleet: Fleet, issue_at: tuple[str, ...], deliver: tuple[str, ...]
    ) -> "Schedule":
        """This schedule with other times of day and other delivery days."""
        offsets = fleet.first.offsets
        if offsets is not None and len(offsets) > 1 and isinstance(fleet.index.tz, timezone):
            raise InputError(
                "--issue-at is a local time, and the data's offset from UTC changes. Name its "
                "zone with --timezone."
            )
        zone = self.zone or _zone_of(fleet)
        return replace(self, issue_at=issue_at, deliver=deliver, zone=zone, every_days=0)

    def spaced(self, fleet: Fleet, every: int, cutoff: pd.Timestamp) -> "Schedule":
        """This schedule with cutoffs `every` steps apart, one of them at `cutoff`.

        Whole days keep their local time across a change of the clock. Times of day that the
        schedule already has are kept instead.
        """
        own, (days, rest), zone = self, divmod(every * self.step, DAY), fleet.index.tz
        changes_clock = zone and zone.utcoffset(None) is None
        if changes_clock and not (self.issue_at or rest or HOUR % self.step):
            local = (cutoff + self.lag).tz_localize(None)
            own = replace(self, issue_at=(f"{local:%H:%M}",), zone=_zone_of(fleet))
            own = replace(own, every_days=days, first_day=(local - pd.Timestamp(0)).days)
        if own.issue_at:
            due = own.cutoffs(fleet.index[0], fleet.index[-1] + YEAR)
            every, cutoff = int(np.gcd.reduce((due - due[0]) // self.step)), due[0]
        return replace(own, every=every, anchor=self._step_of(cutoff))

    @property
    def lag(self) -> pd.Timedelta:
        return pd.Timedelta(seconds=self.lag_seconds)

    @property
    def has_gates(self) -> bool:
        """Whether it was given --issue-at, so that forecasts are due at those times alone."""
        return bool(self.issue_at) and not self.every_days

    def origin_named(self, fleet: Fleet, given: object, option: str) -> pd.Timestamp:
        """An origin that the user gave. It must be on the data's steps if the schedule's are."""
        is_on_steps = not (self.has_gates or self.lag % self.step)
        return fleet.time(given, option) if is_on_steps else fleet.moment(given, option)

    def cutoffs(self, first: pd.Timestamp, last: pd.Timestamp) -> pd.DatetimeIndex:
        """The cutoffs from `first`, which is on the data's grid, to `last`."""
        step, lag = self.step, self.lag
        if not self.issue_at:
            start = first + (self.anchor - self._step_of(first)) % self.every * step
            count = (last - start) // (self.every * step) + 1
            return pd.DatetimeIndex([start]).repeat(max(count, 0)) + self.every * step * np.arange(
                count
            )
        origins = self.daily_origins(first + lag, last + lag + step)
        if self.every_days:
            days = (self.local(origins) - pd.Timestamp(0)).days
            origins = origins[(days - self.first_day) % self.every_days == 0]
        cutoffs = pd.DatetimeIndex(first + (origins - lag - first) // step * step)
        return cutoffs[cutoffs <= last]

    def origins(self, cutoffs: pd.DatetimeIndex) -> pd.DatetimeIndex:
        """The origin of each cutoff."""
        earliest = cutoffs + self.lag
        if not self.has_gates:
            return earliest
        gates = self.daily_origins(earliest.min(), earliest.max() + 2 * DAY)
        following = gates[gates.searchsorted(earliest)]
        return following.where(following < earliest + self.step, earliest)

    def daily_origins(self, first: pd.Timestamp, last: pd.Timestamp) -> pd.DatetimeIndex:
        """Every time of `issue_at` from `first` to `last`."""
        days = pd.date_range(*self.local(pd.DatetimeIndex([first, last])).normalize())
        clocks = pd.to_timedelta([f"{each}:00" for each in self.issue_at])
        times = pd.DatetimeIndex(np.add.outer(days.values, clocks.values).ravel()).as_unit("us")
        times = self.moments(times, first.tz)
        return times[(times >= first) & (times <= last)].unique().sort_values()

    def due_at(self, fleet: Fleet, now: pd.Timestamp) -> pd.Timestamp:
        """The latest origin. Shortly before a gate it is that gate, so that a job can be early."""
        if self.issue_at:
            origins = self.daily_origins(now - 2 * DAY, now + 2 * DAY)
            latest, following = origins[origins <= now][-1], origins[origins > now][0]
            is_early = self.has_gates and following - now < min(HOUR, now - latest)
            return following if is_early else latest
        row = fleet.row_at(now - self.lag)
        return row - self._steps_late(pd.DatetimeIndex([row]))[0] * self.step + self.lag

    def is_usual(self, cutoffs: pd.DatetimeIndex) -> Mask:
        """Whether each cutoff is at a time of day that the schedule has, on whichever day."""
        if not self.issue_at:
            return self._steps_late(cutoffs) == 0
        return cutoffs.isin(replace(self, every_days=0).cutoffs(cutoffs.min(), cutoffs.max()))

    def usual_times(self, cutoff: pd.Timestamp) -> str:
        """The schedule's times of day in words, from the last one before this cutoff's origin."""
        if self.issue_at:
            return " and ".join(self.issue_at)
        cutoffs = pd.DatetimeIndex([cutoff])
        first = self.local(cutoffs + self.lag)[0] - self._steps_late(cutoffs)[0] * self.step
        return f"{first:%H:%M}, and then every {describe_step(self._within_a_day * self.step)}"

    def delivered(self, cutoffs: pd.DatetimeIndex, horizons: tuple[int, ...]) -> Mask:
        """Whether each time is part of its forecast, by cutoff and by the model's horizon."""
        if not self.deliver:
            return np.ones((len(cutoffs), len(horizons)), bool)
        origins, times = self.origins_and_times(cutoffs, horizons)
        days = (self.local(times).normalize() - self.local(origins).normalize()).days
        return np.reshape(days.isin(self._days) & (times > origins), (len(cutoffs), -1))

    def origins_and_times(
        self, cutoffs: pd.DatetimeIndex, horizons: tuple[int, ...]
    ) -> tuple[pd.DatetimeIndex, pd.DatetimeIndex]:
        """The origin and the time that is forecast, for each cutoff and then each horizon."""
        times = cutoffs.repeat(len(horizons)) + np.tile(horizons, len(cutoffs)) * self.step
        return self.origins(cutoffs).repeat(len(horizons)), times

    def needed_horizons(self, cutoffs: pd.DatetimeIndex) -> tuple[int, ...]:
        """The horizons, counted from the cutoff, that any of these forecasts delivers."""
        every = np.arange(1, ((max(self._days) + 2) * DAY + self.lag) // self.step + 1)
        is_needed = self.delivered(cutoffs, tuple(every)).any(axis=0)
        if not is_needed.any():
            raise InputError(
                f"No step of {', '.join(self.deliver)} is left after the issue time. Change "
                "--issue-at or --deliver."
            )
        return tuple(every[is_needed].tolist())

    def local(self, times: pd.DatetimeIndex) -> pd.DatetimeIndex:
        """The times as the local clock shows them."""
        return (times.tz_convert(self.zone) if self.zone and times.tz else times).tz_localize(None)

    def moments(self, local: pd.DatetimeIndex, zone: tzinfo | None) -> pd.DatetimeIndex:
        """When the local clock first shows these times. One that it skips is an hour later."""
        if zone is None:
            return local
        is_first = np.ones(len(local), bool)
        return local.tz_localize(self.zone or zone, is_first, HOUR).tz_convert(zone)

    @property
    def _days(self) -> list[int]:
        return [int(day[2:]) for day in self.deliver]

    @property
    def _within_a_day(self) -> int:
        """The steps between the times of day on which evenly spaced cutoffs fall."""
        return math.gcd(self.every, max(1, round(DAY / self.step)))

    def _steps_late(self, cutoffs: pd.DatetimeIndex) -> Ints:
        steps = self._step_of(cutoffs[0]) + (cutoffs - cutoffs[0]) // self.step
        return np.asarray((steps - self.anchor) % self._within_a_day)

    def _step_of(self, time: pd.Timestamp) -> int:
        return steps_since_1970(time, self.step, self.utc_offset_seconds)


def lag_of(fleet: Fleet, delay: float) -> float:
    """The seconds from a row to the first origin that knows it: its stamp, or a later step."""
    step, to_stamp = fleet.step.total_seconds(), fleet.first.stamp_lag
    return math.ceil((to_stamp + delay) / step) * step if delay else to_stamp


def _zone_of(fleet: Fleet) -> str | None:
    if fleet.index.tz is None:
        return None
    try:
        return str(pd.Timestamp(0, tz=str(fleet.index.tz)).tz)
    except (KeyError, ValueError):
        raise InputError("The data's time zone has no name. Give it with --timezone.") from None
