"""report.html for one search or backtest."""

from collections.abc import Iterator
from pathlib import Path

import pandas as pd

from searchlab.exceptions import InputError
from searchlab.report.page import write_page
from searchlab.report.search_charts import why_no_importance
from searchlab.report.style import Chart
from searchlab.support.wording import counted
from searchlab.wind.data.fleet import TOTAL, sites_in
from searchlab.wind.data.series import describe_step
from searchlab.wind.report import decision_charts, skill_charts
from searchlab.wind.report.forecast_charts import ForecastCharts
from searchlab.wind.report.search_charts import search_charts
from searchlab.wind.report.sources import SearchResults
from searchlab.wind.results import wording

TEMPLATES = Path(__file__).parent / "templates"


def write_search_report(run: SearchResults) -> None:
    summary = run.summary
    if not summary["test"]:
        raise InputError(f"{run.folder} is a backtest's search. Give the backtest's own folder.")
    settings, versus, unit = summary["settings"], summary["versus_best_reference"], summary["unit"]

    def days(period: list[str]) -> str:
        return " to ".join(time[:10] for time in period)

    horizons = [wording.lead_time(h, summary["step_seconds"]) for h in run.test.index]
    span = f"at {horizons[0]}" if len(horizons) == 1 else f"from {horizons[0]} to {horizons[-1]}"
    inputs = [summary["target"], *settings["covariates"]]
    inputs += [f"{name} (known ahead)" for name in settings["known_ahead"]]
    inputs += [f"{name} (weather runs)" for own in settings.get("weather", ()) for name in own]
    verdicts, memory = wording.search_verdicts(summary), summary.get("memory")
    fits = (
        f"tested with {counted(len(summary['fits']), 'fit')}"
        if "fits" in summary
        else "tested once"
    )
    errors = (
        f"Mean absolute error{' of a site' * bool(summary.get('sites'))} {span}: "
        f"{wording.number(versus['mae'])} against "
        f"{wording.number(versus['reference_mae'])}{f' {unit}' * bool(unit)}. "
    )
    write_page(
        run.folder,
        TEMPLATES / "search.html",
        lambda: _charts(run),
        notice=summary.get("notice"),
        title=f"Forecasts of {summary['target']}, {summary['data']}",
        verdicts=verdicts[:1],
        remarks=verdicts[1:],
        context=errors
        * wording.is_scored(summary)
        + f"Chosen and trained on {days(summary['training_period'])}, then {fits} on "
        f"{days(summary['test_period'])}.",
        errors=wording.error_table(summary, full=True),
        sites=wording.site_table(summary, full=True),
        months=wording.month_table(summary),
        issue_times=wording.issue_time_table(summary),
        worst_days=wording.worst_day_table(summary),
        facts=[
            ("Winner", wording.winner(summary)),
            ("Inputs", "; ".join(inputs)),
            ("Time step", describe_step(pd.Timedelta(seconds=summary["step_seconds"]))),
            ("Memory", counted(memory, "step") if memory else "not stated"),
            ("Search", wording.effort(summary) + _added_by_search(summary)),
            *wording.rejections(summary),
            *why_no_importance(summary["evaluations"] - summary["failed"]),
            *wording.decision_facts(summary),
            ("Validation", "{folds} {fold_scheme} folds, {fitness} fitness".format(**settings)),
            (
                "Provenance",
                f"seed {summary['seed']}, data {summary['data_fingerprint']}, "
                f"searchlab {summary['versions']['searchlab']}",
            ),
        ],
        warnings=summary["warnings"],
    )


def _added_by_search(summary: wording.Summary) -> str:
    first = summary.get("first_fitness")
    return f", against {wording.number(first)} for the first candidate" if first else ""


def _charts(run: SearchResults) -> Iterator[Chart]:
    summary, table = run.summary, run.predictions
    if zone := summary.get("timezone"):
        table = table.assign(**{n: table[n].dt.tz_convert(zone) for n in ("origin", "time")})
    if wording.is_scored(summary):
        yield from _test_charts(summary, table, run.references)
    else:
        site = sites_in(table).iloc[-1]
        yield skill_charts.fan(summary, table[sites_in(table) == site], site)
    yield from [skill_charts.reliance(summary)] if summary.get("reliance") else []
    yield from search_charts(summary, run.candidates)


def _test_charts(
    summary: wording.Summary, table: pd.DataFrame, references: pd.DataFrame
) -> Iterator[Chart]:
    """Figures of single forecasts show a fleet's total, or else its site of median gain."""
    site, own = "", table
    if sites := [row for row in summary.get("sites", ()) if row["n"]]:
        ranked = sorted(sites, key=lambda row: row["gain_over_best_reference"] or 0)
        has_total = summary["settings"]["total"] and sites[-1]["site"] == TOTAL
        site = TOTAL if has_total else ranked[len(ranked) // 2]["site"]
        own = table[table["site"] == site]
    forecasts = ForecastCharts(summary, own, references, site)
    is_spaced = (
        own["origin"].drop_duplicates().diff().min().total_seconds() > summary["step_seconds"]
    )
    is_backtest = "months" in summary
    if is_spaced or is_backtest:
        yield skill_charts.fan(summary, own, site)
    if not is_spaced:
        yield forecasts.against_observed()
    yield forecasts.by_horizon()
    yield from [skill_charts.by_month(summary)] if is_backtest else []
    yield from [skill_charts.by_site(summary)] if sites else []
    yield skill_charts.reliability(
        summary, table[table["site"] != TOTAL] if site == TOTAL else table
    )
    ramps = summary.get("decisions", {}).get("ramps")
    yield from [decision_charts.ramp_reliability(ramps)] if ramps else []
    yield from [] if sites else forecasts.details()
