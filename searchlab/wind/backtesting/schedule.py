"""When a backtest forecasts, refits and searches."""

import re
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from searchlab.arrays import Ints
from searchlab.exceptions import InputError
from searchlab.wind.data.fleet import Fleet
from searchlab.wind.data.options import duration
from searchlab.wind.evaluation.encoding import Encoding


class Period(NamedTuple):
    """The origins that one fitted model serves."""

    fitted_at: pd.Timestamp
    searched_at: pd.Timestamp
    origins: Ints


@dataclass(frozen=True, eq=False)
class Schedule:
    periods: list[Period]
    record: dict[str, str]
    """The options that it was made from."""

    @classmethod
    def of(
        cls,
        fleet: Fleet,
        encoding: Encoding,
        steps_apart: int,
        first_origin: Any,
        refit_every: str | None,
        search_every: str | None,
    ) -> "Schedule":
        if first_origin is None:
            raise InputError("A backtest needs --first-origin, the time of its first forecast.")
        first, index = fleet.time(first_origin, "--first-origin"), fleet.index
        if not index[fleet.observed][0] < first <= index[-1]:
            raise InputError(
                "--first-origin needs observations before it and rows after it, and the data runs "
                f"from {index[fleet.observed][0]} to {index[-1]}. Choose a time well inside that."
            )
        # Known-ahead columns end with the file, so its very last rows have nothing to forecast.
        stop = len(index) - min(encoding.horizons) * bool(encoding.known_ahead)
        origins = np.arange(index.searchsorted(first), stop, steps_apart)
        if not len(origins):
            raise InputError(
                "--first-origin leaves no horizon inside the data. Choose an earlier one."
            )
        record = {"refit_every": refit_every or "1mo", "search_every": search_every or "never"}
        searches, refits = (
            _rows(index, first, record[name], name) for name in ("search_every", "refit_every")
        )
        fits = np.union1d(searches, refits)
        served_by = fits[fits.searchsorted(origins, "right") - 1]
        periods = [
            Period(index[row], index[searches[searches <= row][-1]], origins[served_by == row])
            for row in np.unique(served_by)
        ]
        return cls(periods, record | {"first_origin": first.isoformat()})

    @property
    def searches(self) -> list[pd.Timestamp]:
        return list(dict.fromkeys(period.searched_at for period in self.periods))


def _rows(index: pd.DatetimeIndex, first: pd.Timestamp, every: str, name: str) -> Ints:
    """The last row at or before each time. Months are the calendar's, counted from `first`."""
    option, times = f"--{name.replace('_', '-')}", [first]
    if months := re.fullmatch(r"([1-9]\d*)?\s*(mo|months?)", str(every).strip().lower()):
        length, clock = int(months[1] or 1), first.tz_localize(None)
        count = (index[-1] - first).days // (28 * length) + 1
        local = pd.DatetimeIndex([clock + pd.DateOffset(months=length * k) for k in range(count)])
        times = local.tz_localize(
            first.tz, ambiguous=np.ones(count, bool), nonexistent="shift_forward"
        )
    elif every != "never":
        try:
            step = max(duration(str(every), option), index[1] - index[0])
        except InputError:
            raise InputError(
                f"{option} takes a time such as 7d or 1mo, or never; not {every!r}."
            ) from None
        times = first + step * np.arange((index[-1] - first) // step + 1)
    return np.unique(index.searchsorted([time for time in times if time <= index[-1]], "right") - 1)
