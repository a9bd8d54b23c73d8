"""Which forecast is meant, given --origin, --now, or only the data."""

import math

import numpy as np
import pandas as pd

from searchlab.exceptions import InputError
from searchlab.wind.data.capacity import capacity_column
from searchlab.wind.data.fleet import Fleet
from searchlab.wind.forecasting.fitted import Fitted
from searchlab.wind.forecasting.options import ForecastOptions
from searchlab.wind.forecasting.timetable import DAY, HOUR, Timetable

FARTHEST_ORIGIN = pd.Timedelta(days=366)


def asked_timetable(model: Fitted, fleet: Fleet, asked: ForecastOptions) -> Timetable:
    """The model's own, unless other times or days were asked for."""
    own = model.recipe.timetable
    if not (asked.issue_at or asked.deliver):
        return own
    if not (asked.issue_at or own.has_gates):
        raise InputError("--deliver needs --issue-at, the time at which the forecast is due.")
    deliver = asked.deliver or (own.deliver if own.has_gates else ("D+1",))
    return own.issuing(fleet, asked.issue_at or own.issue_at, deliver)


def as_known(model: Fitted, fleet: Fleet, asked: ForecastOptions) -> tuple[Fleet, pd.Timestamp]:
    """`fleet` without what came too late for the forecast, and that forecast's last row."""
    timetable, own = model.recipe.timetable, model.encoding.first
    delay = asked.delay_seconds if asked.data_delay else timetable.delay_seconds
    now = None if asked.now is None else fleet.moment(asked.now, "--now")
    if asked.origin is not None:
        read = fleet.moment if timetable.has_gates else fleet.time
        issue = read(asked.origin, "--origin")
        if now is not None and issue > now + HOUR:
            raise InputError(f"--origin {issue} lies after --now {now}. Leave one of them out.")
    elif now is not None:
        issue = due_at(model, fleet, now)
    else:
        lag = max(timetable.lag, math.ceil(delay / own.step_seconds) * own.step)
        issue = _nearest_issue(timetable, fleet, _newest_row(model, fleet) + lag)
    last_row = fleet.row_at(issue - timetable.lag)
    fleet = _reaching(fleet, last_row)
    if now is not None or delay > timetable.delay_seconds:
        always = [*own.known_ahead, capacity_column(fleet.first, model.recipe.capacity)]
        fleet = fleet.replayed(issue if now is None else min(issue, now), delay, always)
    return fleet, last_row


def due_at(model: Fitted, fleet: Fleet, now: pd.Timestamp) -> pd.Timestamp:
    """The latest issue time. Shortly before a gate it is that gate, so that a job can be early."""
    recipe, own = model.recipe, model.encoding.first
    if recipe.timetable.issue_at:
        issues = recipe.timetable.issues(now - 2 * DAY, now + 2 * DAY)
        latest, following = issues[issues <= now][-1], issues[issues > now][0]
        is_early = recipe.timetable.has_gates and following - now < min(HOUR, now - latest)
        return following if is_early else latest
    row = fleet.row_at(now - recipe.timetable.lag)
    apart = math.gcd(recipe.origin_every, max(1, DAY // own.step))
    return row - (own.step_of(row) - recipe.origin_anchor) % apart * own.step + recipe.timetable.lag


def check_is_covered(model: Fitted, last_row: pd.Timestamp) -> None:
    """Whether the model has the horizons for the days that this forecast must deliver."""
    timetable, own = model.recipe.timetable, model.encoding.first
    rows = pd.DatetimeIndex([last_row])
    if timetable.deliver and not set(timetable.needed_horizons(rows, own.step)) <= {*own.horizons}:
        raise InputError(
            f"The model lacks the horizons to deliver {', '.join(timetable.deliver)} from "
            f"{timetable.issue_times(rows, own.step)[0]}. Forecast at the times that it was made "
            "for, or search again with this --issue-at and --deliver."
        )


def _nearest_issue(timetable: Timetable, fleet: Fleet, time: pd.Timestamp) -> pd.Timestamp:
    if not timetable.has_gates:
        return time
    # Without measurements, `time` is when the newest run arrived, and its gate lies ahead.
    issues = timetable.issues(time - DAY * int(fleet.observed.any()), time + 2 * DAY)
    return issues[np.abs(issues - time).argmin()]


def _newest_row(model: Fitted, fleet: Fleet) -> pd.Timestamp:
    """The last observation. With weather runs it is the last row, which need not be observed,
    unless later rows may be there for other reasons."""
    own, observed = model.encoding.first, fleet.index[fleet.observed]
    has_plans = capacity_column(fleet.first, model.recipe.capacity) is not None
    is_exact = len(observed) and (has_plans or model.recipe.timetable.has_gates)
    if own.weather and not own.known_ahead and not is_exact:
        return fleet.index[-1]
    if observed.empty:
        raise InputError(
            f"{own.target!r} has no value to count the horizons from. Give the time of the "
            "forecast with --origin."
        )
    return observed[-1]


def _reaching(fleet: Fleet, row: pd.Timestamp) -> Fleet:
    """`fleet` with rows up to one that is not absurdly far from its own."""
    first, last = fleet.index[[0, -1]]
    if not fleet.observed.any() and len(fleet) == 1:
        return fleet.on(pd.DatetimeIndex([row], name="time").as_unit("us"))
    if not first - FARTHEST_ORIGIN <= row <= last + FARTHEST_ORIGIN:
        raise InputError(
            f"The origin, {row}, is more than a year outside the data, which runs from {first} to "
            f"{last}. Correct --origin or --now, or give newer data."
        )
    return fleet.reaching(row)
