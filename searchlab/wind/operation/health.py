"""How a job is doing: its feeds, its recent errors, and the alerts that those call for."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from searchlab.support.files import plain, read_json
from searchlab.support.wording import Summary, number
from searchlab.wind.data.fleet import Fleet
from searchlab.wind.data.issued import reading as issued
from searchlab.wind.data.issued.steps import at_step
from searchlab.wind.data.prices import read_prices
from searchlab.wind.data.weather.runs import time_at
from searchlab.wind.evaluation.quantiles import levels_of
from searchlab.wind.forecasting.fitted_model import FittedModel
from searchlab.wind.issued import errors
from searchlab.wind.issued.alignment import moved_stamps
from searchlab.wind.notices import Notice, noticing_failure
from searchlab.wind.results.issued_scores import summarised

RECENT, WEEK = pd.Timedelta(days=30), pd.Timedelta(days=7)
FEWEST_DAYS = 5
"""With fewer scored days in the last week, their errors are too much a matter of chance."""
LEAST_COVERAGE, MOST_ERROR = 0.7, 1.75
"""Of what the band promises, and of the backtest's MAE."""


def feeds(fleet: Fleet, now: pd.Timestamp) -> list[dict[str, Any]]:
    newest: dict[str, pd.Timestamp | None] = {
        "Measurements" + f" of {name}" * bool(name): series.metered.last_valid_index()
        for name, series in fleet.active.items()
    }
    for place, runs in enumerate(fleet.first.runs):
        seconds = max(s.runs[place].issued.max(initial=-np.inf) for s in fleet.sites.values())
        newest[f"Weather runs of {runs.provider}"] = time_at(seconds, now) if seconds > 0 else None
    if vendors := [series.vendor for series in fleet.sites.values() if series.vendor]:
        seconds = max(each.issued.max(initial=-np.inf) for each in vendors)
        newest["Deliveries of the vendor"] = time_at(seconds, now) if seconds > 0 else None
    return [
        {
            "name": name,
            "newest": time and str(time),
            "age_hours": time and (now - time).total_seconds() / 3600,
        }
        for name, time in newest.items()
    ]


def recent_scores(
    files: list[Path], fleet: Fleet, now: pd.Timestamp, prices: Path | None, model: FittedModel
) -> tuple[dict[str, Any], pd.DataFrame, list[Notice]]:
    """The entries `recent` and `week` of the status, their forecasts, and any doubt of them."""
    forecasts = at_step(issued.forecasts_in(issued.tables_of(files), fleet), fleet)
    table, notices = errors.with_observed(forecasts, fleet), list[Notice]()
    by_time = None
    with noticing_failure("Reading the prices", notices.append):
        by_time = read_prices(prices, fleet) if prices else None
    # The newest prices come days late, which is no cause for an alert.
    recent, _ = summarised(table, {}, fleet, by_time, model)
    rows = errors.without_total(table[table["time"] > now - WEEK]).dropna(subset="observed")
    week = errors.errors_of(rows, levels_of(table)) | {"days": rows["time"].dt.date.nunique()}
    notices += moved_stamps(table[table["time"] > now - 2 * WEEK], fleet)
    return plain({"recent": recent, "week": week}), table, notices


def backtest_scores(model: Path) -> dict[str, float]:
    """The MAE, as power, and the coverage of the run whose folder holds the job's model."""
    for path in (model / "summary.json", model.parent / "summary.json"):
        if path.is_file() and (summary := read_json(path)).get("test"):
            means = pd.DataFrame(summary["test"])[["mae", "coverage"]].astype(float).mean()
            found = plain({name: summary.get("overall", means)[name] for name in means.index})
            if found["mae"] is not None:
                return found | {"mae": found["mae"] / (summary.get("period_hours") or 1.0)}
    return {}


def score_alerts(status: Summary) -> list[Notice]:
    week, levels, usual = status["week"], status["recent"]["quantiles"], status["backtest"]
    if week["days"] < FEWEST_DAYS:
        return []
    alerts, promised = [], 100 * (levels[-1] - levels[0]) if levels else 0
    if week["coverage"] is not None and week["coverage"] < LEAST_COVERAGE * promised:
        text = (
            f"In the last 7 days the {promised:.0f}% band held only {week['coverage']:.0f}% of "
            "what happened. Treat it as too narrow, and check for outages that the job lacks."
        )
        alerts.append(Notice("band_too_narrow", text))
    if usual and week["mae"] > MOST_ERROR * usual["mae"]:
        text = (
            f"In the last 7 days the mean error was {number(week['mae'])}, against "
            f"{number(usual['mae'])} in the backtest. Check the feeds and the site."
        )
        alerts.append(Notice("errors_above_backtest", text))
    return alerts
