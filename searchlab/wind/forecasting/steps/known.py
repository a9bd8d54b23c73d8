"""Step 2 of a forecast: choosing its origin, and cutting the data to what was known by then."""

from collections.abc import Collection
from typing import NamedTuple

import numpy as np
import pandas as pd

from searchlab.exceptions import InputError
from searchlab.support.arrays import Ints
from searchlab.wind.data.capacity import capacity_column
from searchlab.wind.data.fleet import Fleet
from searchlab.wind.forecasting.fitted_model import FittedModel
from searchlab.wind.forecasting.options import ForecastOptions
from searchlab.wind.scheduling.schedule import DAY, HOUR, YEAR, Schedule, lag_of


class Known(NamedTuple):
    """The data of one forecast or of several. Each forecast reads it only up to its own cutoff."""

    fleet: Fleet
    """It has exactly the model's sites."""
    cutoffs: Ints
    """Rows of `fleet`."""
    absent: Collection[str] = ()
    """The sites that were not given, and are empty."""


def asked_schedule(own: Schedule, fleet: Fleet, asked: ForecastOptions) -> Schedule:
    """The model's schedule, unless other times or days were asked for."""
    if not (asked.issue_at or asked.deliver):
        return own
    if not (asked.issue_at or own.has_gates):
        raise InputError("--deliver needs --issue-at, the time at which the forecast is due.")
    deliver = asked.deliver or (own.deliver if own.has_gates else ("D+1",))
    return own.issuing(fleet, asked.issue_at or own.issue_at, deliver)


def known_at_origin(model: FittedModel, fleet: Fleet, asked: ForecastOptions) -> Known:
    """The fleet without what came too late for the forecast that is asked for."""
    schedule, own = model.schedule, model.encoding.first
    delay = asked.delay_seconds if asked.data_delay else schedule.delay_seconds
    now = None if asked.now is None else fleet.moment(asked.now, "--now")
    if asked.origin is not None:
        origin = schedule.origin_named(fleet, asked.origin, "--origin")
        if now is not None and origin > now + HOUR:
            raise InputError(f"--origin {origin} lies after --now {now}. Leave one of them out.")
    elif now is not None:
        origin = schedule.due_at(fleet, now)
    else:
        lag = max(schedule.lag, pd.Timedelta(seconds=lag_of(fleet, delay)))
        origin = _nearest_origin(schedule, fleet, _newest_row(model, fleet) + lag)
    cutoff = fleet.row_at(origin - schedule.lag)
    fleet = _reaching(fleet, cutoff)
    _check_horizons(model, pd.DatetimeIndex([cutoff]))
    if now is not None or fleet.first.stamp_lag + delay > schedule.lag_seconds:
        always = [*own.known_ahead, capacity_column(fleet.first, model.recipe.capacity)]
        fleet = fleet.replayed(origin if now is None else min(origin, now), delay, always)
    return Known(fleet, fleet.index.searchsorted([cutoff]))


def _check_horizons(model: FittedModel, cutoffs: pd.DatetimeIndex) -> None:
    schedule, horizons = model.schedule, model.encoding.first.horizons
    if schedule.deliver and not set(schedule.needed_horizons(cutoffs)) <= set(horizons):
        raise InputError(
            f"The model lacks the horizons to deliver {', '.join(schedule.deliver)} from "
            f"{schedule.origins(cutoffs)[0]}. Forecast at the times that it was made "
            "for, or search again with this --issue-at and --deliver."
        )


def _nearest_origin(schedule: Schedule, fleet: Fleet, time: pd.Timestamp) -> pd.Timestamp:
    if not schedule.has_gates:
        return time
    # Without measurements, `time` is when the newest run arrived, and its gate lies ahead.
    gates = schedule.daily_origins(time - DAY * int(fleet.observed.any()), time + 2 * DAY)
    return gates[np.abs(gates - time).argmin()]


def _newest_row(model: FittedModel, fleet: Fleet) -> pd.Timestamp:
    """The last observation. With weather runs it is the data's last row, which need not be
    observed, unless later rows may be there for other reasons."""
    own, observed = model.encoding.first, fleet.index[fleet.observed]
    has_plans = capacity_column(fleet.first, model.recipe.capacity) is not None
    is_exact = len(observed) and (has_plans or model.schedule.has_gates)
    if own.weather and not own.known_ahead and not is_exact:
        return fleet.index[-1]
    if observed.empty:
        raise InputError(
            f"{own.target!r} has no value to count the horizons from. Give the time of the "
            "forecast with --origin."
        )
    return observed[-1]


def _reaching(fleet: Fleet, cutoff: pd.Timestamp) -> Fleet:
    """The fleet with rows up to the cutoff, which may lie up to a year outside its own."""
    first, last = fleet.index[[0, -1]]
    if not fleet.observed.any() and len(fleet) == 1:
        return fleet.on(pd.DatetimeIndex([cutoff], name="time").as_unit("us"))
    if not first - YEAR <= cutoff <= last + YEAR:
        raise InputError(
            f"The origin, {cutoff}, is more than a year outside the data, which runs from {first} "
            f"to {last}. Correct --origin or --now, or give newer data."
        )
    return fleet.reaching(cutoff)
