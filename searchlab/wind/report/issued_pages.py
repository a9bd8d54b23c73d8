"""The pages about issued forecasts: the report of `score`, and a job's status."""

from collections.abc import Iterator
from pathlib import Path

import pandas as pd

from searchlab.report.page import write_page
from searchlab.report.style import Chart
from searchlab.support.wording import Summary, TextTable, number
from searchlab.wind.data.series import describe_duration
from searchlab.wind.report import issued_charts
from searchlab.wind.results import issued_wording
from searchlab.wind.results.wording import worst_day_table

TEMPLATES = Path(__file__).parent / "templates"
NO_TABLE: TextTable = [], []
HEADLINES = {
    "clean": "The forecast of {origin} was issued, and all is well.",
    "warned": "The forecast of {origin} was issued, with alerts.",
    "failed": "No forecast could be issued.",
}


def write_score_report(folder: Path, summary: Summary, table: pd.DataFrame) -> None:
    write_page(
        folder,
        TEMPLATES / "scores.html",
        lambda: _of_the_past(summary, table, {}),
        title=f"Issued forecasts of {summary['target']}, {summary['name']}",
        verdicts=issued_wording.verdicts(summary),
        context="Bias is observed minus forecast. A day is the local one that was forecast.",
        tables={
            group: issued_wording.table_by(summary, group)
            for group in ("site", "issue_time", "day", "horizon")
        },
        money=issued_wording.money_table(summary),
        money_by_day=issued_wording.money_by_day(summary),
        worst_days=worst_day_table(summary),
        warnings=summary["warnings"],
    )


def write_status_page(folder: Path, status: Summary, table: pd.DataFrame | None) -> None:
    """`table` holds the recent forecasts beside what was observed."""
    recent, usual = status.get("recent"), status.get("backtest", {})

    def charts() -> Iterator[Chart]:
        if table is not None and recent:
            yield issued_charts.newest(recent, table)
            yield from _of_the_past(recent, table, usual)

    feeds = [
        [feed["name"], feed["newest"] or "nothing", _hours(feed["age_hours"])]
        for feed in status.get("feeds", ())
    ]
    models = [
        [each["tried"] or "the start", each["folder"] or "the old model stayed", each["reason"]]
        for each in reversed(status.get("models", ()))
    ]
    remarks = issued_wording.verdicts(recent) if recent else []
    remarks += [f"In its backtest the error was {number(usual['mae'])}."] if usual else []
    write_page(
        folder,
        TEMPLATES / "status.html",
        charts,
        name="status.html",
        title=f"Status of {status['job']}",
        verdicts=[HEADLINES[status["state"]].format(origin=status.get("origin"))],
        context=f"As of {status['now']}. " + " ".join(remarks),
        alerts=status["alerts"],
        stale_at=status.get("stale_at"),
        feeds=(["Feed", "Newest", "Age"], feeds),
        models=(["Refit at", "Model", "Why"], models),
        sites=issued_wording.table_by(recent, "site") if recent else NO_TABLE,
        issue_times=issued_wording.table_by(recent, "issue_time") if recent else NO_TABLE,
        money=issued_wording.money_table(recent) if recent else NO_TABLE,
        worst_days=worst_day_table(recent) if recent else NO_TABLE,
        warnings=[],
    )


def _hours(hours: float | None) -> str:
    return "n/a" if hours is None else describe_duration(60 * round(60 * hours))


def _of_the_past(summary: Summary, table: pd.DataFrame, usual: Summary) -> Iterator[Chart]:
    if summary["n"]:
        yield issued_charts.against_observed(summary, table)
        yield issued_charts.by_day(summary, usual)
