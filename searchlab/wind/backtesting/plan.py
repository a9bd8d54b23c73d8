"""A backtest's plan: its first origin, and the periods between its refits."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from searchlab.exceptions import InputError
from searchlab.wind.data.fleet import Fleet
from searchlab.wind.evaluation.encoding import Encoding
from searchlab.wind.scheduling.refits import Period, periods_of
from searchlab.wind.scheduling.schedule import DAY, Schedule


@dataclass(frozen=True, eq=False)
class BacktestPlan:
    periods: list[Period]
    record: dict[str, str]
    """The options that it was made from."""
    is_operation: bool
    """With issue times it refits as `operate` does: after a forecast, and only for the better."""

    @classmethod
    def of(
        cls,
        fleet: Fleet,
        encoding: Encoding,
        schedule: Schedule,
        steps_apart: int,
        first_origin: Any,
        refit_every: str | None,
        search_every: str | None,
    ) -> "BacktestPlan":
        if first_origin is None:
            raise InputError("A backtest needs --first-origin, the time of its first forecast.")
        index, has_gates = fleet.index, schedule.has_gates
        origin = schedule.origin_named(fleet, first_origin, "--first-origin")
        origin = schedule.daily_origins(origin, origin + 2 * DAY)[0] if has_gates else origin
        first = fleet.row_at(origin - schedule.lag)
        if not index[fleet.observed][0] < first <= index[-1]:
            raise InputError(
                "--first-origin needs observations before it and rows after it, and the data runs "
                f"from {index[fleet.observed][0]} to {index[-1]}. Choose a time well inside that."
            )
        # Known-ahead columns end with the file, so its very last rows have nothing to forecast.
        last = index[-1 - min(encoding.horizons) * bool(encoding.known_ahead)]
        schedule = schedule.spaced(fleet, steps_apart, first)
        if not len(cutoffs := index.searchsorted(schedule.cutoffs(first, last))):
            raise InputError(
                "--first-origin leaves no horizon inside the data. Choose an earlier one."
            )
        every = {"refit_every": refit_every or "1mo", "search_every": search_every or "never"}
        periods = periods_of(fleet, schedule, cutoffs, **every)
        return cls(periods, every | {"first_origin": origin.isoformat()}, has_gates)

    @property
    def searches(self) -> list[pd.Timestamp]:
        return list(dict.fromkeys(period.searched_at for period in self.periods))
