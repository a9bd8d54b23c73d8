"""When a backtest forecasts, refits and searches."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from searchlab.arrays import Ints
from searchlab.exceptions import InputError
from searchlab.wind.data.fleet import Fleet
from searchlab.wind.evaluation.encoding import Encoding
from searchlab.wind.forecasting.renewing import interval, is_due
from searchlab.wind.forecasting.timetable import DAY, HOUR, Timetable


class Period(NamedTuple):
    """The origins that one fitted model serves. All its times and rows are last rows."""

    fitted_at: pd.Timestamp
    searched_at: pd.Timestamp
    origins: Ints


@dataclass(frozen=True, eq=False)
class Schedule:
    periods: list[Period]
    record: dict[str, str]
    """The options that it was made from."""
    is_operation: bool = False
    """With issue times it refits as `operate` does: after a forecast, and only for the better."""

    @classmethod
    def of(
        cls,
        fleet: Fleet,
        encoding: Encoding,
        timetable: Timetable,
        steps_apart: int,
        first_origin: Any,
        refit_every: str | None,
        search_every: str | None,
    ) -> "Schedule":
        if first_origin is None:
            raise InputError("A backtest needs --first-origin, the time of its first forecast.")
        read, index = fleet.moment if timetable.has_gates else fleet.time, fleet.index
        issue = read(first_origin, "--first-origin")
        issue = timetable.issues(issue, issue + 2 * DAY)[0] if timetable.has_gates else issue
        first = fleet.row_at(issue - timetable.lag)
        if not index[fleet.observed][0] < first <= index[-1]:
            raise InputError(
                "--first-origin needs observations before it and rows after it, and the data runs "
                f"from {index[fleet.observed][0]} to {index[-1]}. Choose a time well inside that."
            )
        # Known-ahead columns end with the file, so its very last rows have nothing to forecast.
        stop = len(index) - min(encoding.horizons) * bool(encoding.known_ahead)
        origins = np.arange(index.searchsorted(first), stop, steps_apart)
        timetable = timetable.on_the_local_clock(fleet, steps_apart, first)
        if timetable.issue_at:
            origins = index.searchsorted(timetable.last_rows(first, index[stop - 1], fleet.step))
        if not len(origins):
            raise InputError(
                "--first-origin leaves no horizon inside the data. Choose an earlier one."
            )
        record = {"refit_every": refit_every or "1mo", "search_every": search_every or "never"}
        searches, refits = (
            _rows(fleet, timetable, first, record[name], name)
            for name in ("search_every", "refit_every")
        )
        record |= {"first_origin": issue.isoformat()}
        if timetable.has_gates:
            periods = _in_operation(fleet, timetable, origins, searches, record["refit_every"])
            return cls(periods, record, is_operation=True)
        fits = np.union1d(searches, refits)
        served_by = fits[fits.searchsorted(origins, "right") - 1]
        periods = [
            Period(index[row], index[searches[searches <= row][-1]], origins[served_by == row])
            for row in np.unique(served_by)
        ]
        return cls(periods, record)

    @property
    def searches(self) -> list[pd.Timestamp]:
        return list(dict.fromkeys(period.searched_at for period in self.periods))


def _in_operation(
    fleet: Fleet, timetable: Timetable, origins: Ints, searches: Ints, refit_every: str
) -> list[Period]:
    index, periods = fleet.index, []
    searched = searches[searches.searchsorted(origins, "right") - 1]
    for search in np.unique(searched):
        own, fitted_at, start = origins[searched == search], index[search], 0
        tried = fleet.observed_by(fitted_at).index[-1]
        for place, last_row in enumerate(index[own[:-1]], start=1):
            if last_row > index[search] and is_due(timetable, tried, last_row, refit_every):
                periods.append(Period(fitted_at, index[search], own[start:place]))
                fitted_at, tried, start = last_row, last_row, place
        periods.append(Period(fitted_at, index[search], own[start:]))
    return periods


def _rows(fleet: Fleet, timetable: Timetable, first: pd.Timestamp, every: str, name: str) -> Ints:
    """The last row at or before each time. Months and whole days keep the first's local time."""
    index, wait = fleet.index, interval(every, f"--{name.replace('_', '-')}")
    if wait is None:
        return index.searchsorted([first], "right") - 1
    shortest = max(wait, fleet.step) if isinstance(wait, pd.Timedelta) else 28 * wait.months * DAY
    count = (index[-1] + HOUR - first) // shortest + 1
    if isinstance(wait, pd.Timedelta) and (wait % DAY or HOUR % fleet.step):
        times = pd.DatetimeIndex(first + shortest * np.arange(count))
    else:
        (clock,) = timetable.local(pd.DatetimeIndex([first + timetable.lag]))
        local = pd.DatetimeIndex([clock + wait * k for k in range(1, count)])
        later = timetable.moments(local, first.tz) - timetable.lag
        times = pd.DatetimeIndex([first, *later])
    return np.unique(index.searchsorted(times[times <= index[-1]], "right") - 1)
