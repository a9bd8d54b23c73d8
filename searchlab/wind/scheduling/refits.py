"""When a model is refitted or searched for again, in a backtest and in the morning job alike."""

import re
from typing import NamedTuple

import numpy as np
import pandas as pd

from searchlab.exceptions import InputError
from searchlab.support.arrays import Ints
from searchlab.wind.data.fleet import Fleet
from searchlab.wind.data.options import duration
from searchlab.wind.scheduling.schedule import DAY, HOUR, Schedule


class Period(NamedTuple):
    """The forecasts that one fitted model makes. Its two times are cutoffs too."""

    fitted_at: pd.Timestamp
    searched_at: pd.Timestamp
    cutoffs: Ints


def interval(every: str, option: str) -> pd.DateOffset | pd.Timedelta | None:
    """The length of a text such as 7d or 3mo; None for never."""
    if months := re.fullmatch(r"([1-9]\d*)?\s*(mo|months?)", str(every).strip().lower()):
        return pd.DateOffset(months=int(months[1] or 1))
    try:
        return None if every == "never" else duration(str(every), option)
    except InputError:
        raise InputError(
            f"{option} takes a time such as 7d or 1mo, or never; not {every!r}."
        ) from None


def is_refit_due(schedule: Schedule, tried: pd.Timestamp, cutoff: pd.Timestamp, every: str) -> bool:
    """Whether `every` has passed since a model was last fitted or tried.

    `tried` is the cutoff of the latest refit, or else the end of the first training.
    """
    wait = interval(every, "--refit-every")
    before, now = schedule.local(pd.DatetimeIndex([tried, cutoff]) + schedule.lag)
    return wait is not None and now >= before + wait


def periods_of(
    fleet: Fleet, schedule: Schedule, cutoffs: Ints, refit_every: str, search_every: str
) -> list[Period]:
    """A backtest's cutoffs, grouped by the model that serves them.

    With gates, a refit comes after a forecast, as in the morning job. Otherwise refits keep to the
    calendar, counted from the first cutoff.
    """
    index, first = fleet.index, fleet.index[cutoffs[0]]
    searches = _rows_every(fleet, schedule, first, search_every, "--search-every")
    fits = np.union1d(searches, _rows_every(fleet, schedule, first, refit_every, "--refit-every"))
    searched = searches[searches.searchsorted(cutoffs, "right") - 1]
    if not schedule.has_gates:
        fitted = fits[fits.searchsorted(cutoffs, "right") - 1]
        return [
            Period(index[row], index[searched[fitted == row][0]], cutoffs[fitted == row])
            for row in np.unique(fitted)
        ]
    periods = []
    for search in np.unique(searched):
        own, fitted_at, start = cutoffs[searched == search], index[search], 0
        tried = fleet.observed_by(fitted_at).index[-1]
        for place, cutoff in enumerate(index[own[:-1]], start=1):
            if cutoff > index[search] and is_refit_due(schedule, tried, cutoff, refit_every):
                periods.append(Period(fitted_at, index[search], own[start:place]))
                fitted_at, tried, start = cutoff, cutoff, place
        periods.append(Period(fitted_at, index[search], own[start:]))
    return periods


def _rows_every(
    fleet: Fleet, schedule: Schedule, first: pd.Timestamp, every: str, option: str
) -> Ints:
    """The row at or before each repeat. Months and whole days keep the first's local time."""
    index, wait = fleet.index, interval(every, option)
    if wait is None:
        return index.searchsorted([first], "right") - 1
    shortest = max(wait, fleet.step) if isinstance(wait, pd.Timedelta) else 28 * wait.months * DAY
    count = (index[-1] + HOUR - first) // shortest + 1
    if isinstance(wait, pd.Timedelta) and (wait % DAY or HOUR % fleet.step):
        times = pd.DatetimeIndex(first + shortest * np.arange(count))
    else:
        (clock,) = schedule.local(pd.DatetimeIndex([first + schedule.lag]))
        local = pd.DatetimeIndex([clock + wait * k for k in range(1, count)])
        times = pd.DatetimeIndex([first, *(schedule.moments(local, first.tz) - schedule.lag)])
    return np.unique(index.searchsorted(times[times <= index[-1]], "right") - 1)
