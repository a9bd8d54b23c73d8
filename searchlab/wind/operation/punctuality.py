"""Whether a job's forecasts come in time."""

import pandas as pd

from searchlab.support.wording import counted
from searchlab.wind.notices import Notice
from searchlab.wind.scheduling.schedule import DAY, HOUR, Schedule

USUAL_GRACE = HOUR
"""Without a `deadline`, a forecast is late this long after its origin."""


def deadline_of(
    origin: pd.Timestamp, schedule: Schedule, deadlines: tuple[str, ...]
) -> pd.Timestamp | None:
    """The first of the job's deadlines from the origin on.

    Without any, only a model that is due at certain times of day can be late.
    """
    if deadlines:
        daily = Schedule(
            step=schedule.step, utc_offset_seconds=None, issue_at=deadlines, zone=schedule.zone
        )
        return daily.daily_origins(origin, origin + 2 * DAY)[0]
    return origin + USUAL_GRACE if schedule.has_gates else None


def lateness(
    origin: pd.Timestamp, deadline: pd.Timestamp | None, now: pd.Timestamp
) -> list[Notice]:
    if deadline is None or now <= deadline:
        return []
    text = (
        f"The forecast of {origin} was issued at {now}, {(now - deadline) / HOUR:.1f} h after its "
        "deadline. If that is so every day, check the time zone in which the job is started."
    )
    return [Notice("late", text)]


def missed(
    origin: pd.Timestamp, previous: pd.Timestamp | None, schedule: Schedule, cutoff: pd.Timestamp
) -> list[Notice]:
    """A notice if origins between the previous forecast and this one have none.

    A model with several evenly spaced origins a day need not be run at each.
    """
    if previous is None or not (schedule.issue_at or schedule.every * schedule.step >= DAY):
        return []
    first = cutoff - (origin - previous + schedule.step) // schedule.step * schedule.step
    due = schedule.origins(schedule.cutoffs(first, cutoff).append(pd.DatetimeIndex([cutoff])))
    if not len(skipped := due[(due > previous) & (due < origin)]):
        return []
    text = (
        f"The job missed {counted(len(skipped), 'forecast')}, from {skipped[0]}. Check its timer."
    )
    return [Notice("forecasts_missed", text)]


def stale_at(origin: pd.Timestamp, schedule: Schedule, deadlines: tuple[str, ...]) -> pd.Timestamp:
    """When the next forecast will be overdue."""
    if schedule.has_gates:
        following = schedule.daily_origins(origin + pd.Timedelta(minutes=1), origin + 2 * DAY)[0]
    else:
        following = origin + max(DAY, schedule.every * schedule.step)
    return deadline_of(following, schedule, deadlines) or following + USUAL_GRACE
