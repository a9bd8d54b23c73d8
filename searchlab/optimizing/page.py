"""report.html for a study."""

from collections.abc import Iterator
from pathlib import Path

import pandas as pd

from searchlab.report import search_charts as charts
from searchlab.report.page import TEMPLATES, write_page
from searchlab.report.style import Chart
from searchlab.runs.candidates import metric_column
from searchlab.runs.display import Overview
from searchlab.runs.journal import Record
from searchlab.strategies.goal import SIGNS, Goal

MOST_CAUSES = 10


def write_study_report(
    folder: Path, summary: Record, goal: Goal, table: pd.DataFrame, overview: Overview
) -> None:
    (verdict, effort), leaders = overview
    bounds = [*map(str, goal.constraints), *summary["settings"].get("parameter_constraints", ())]
    causes = table["failure"].value_counts()[:MOST_CAUSES]
    aims = [f"{mode}imise {name}" for name, mode in zip(goal.metrics, goal.modes, strict=True)]
    write_page(
        folder,
        TEMPLATES / "study.html",
        lambda: _charts(summary, goal, table),
        title=f"Optimising {summary['objective']}",
        verdicts=[verdict],
        context=effort,
        leaders=leaders,
        facts=[
            ("Goal", "; ".join(dict.fromkeys([*aims, *bounds]))),
            *charts.why_no_importance(summary["evaluations"] - summary["failed"]),
            ("Provenance", f"seed {summary['seed']}, searchlab {summary['versions']['searchlab']}"),
        ],
        space=(["Parameter", "Values"], summary["settings"]["space"].items()),
        failures=(["Candidates", "Cause"], [(count, cause) for cause, count in causes.items()]),
        warnings=[],
    )


def _charts(summary: Record, goal: Goal, table: pd.DataFrame) -> Iterator[Chart]:
    signs = {
        metric_column(n): SIGNS[mode] for n, mode in zip(goal.metrics, goal.modes, strict=True)
    }
    table = (
        table[table["failure"].isna()]
        .dropna(subset=list(signs))
        .astype(dict.fromkeys(signs, float))
    )
    if table["dropped_after"].notna().all():
        return
    (column, sign), columns = next(iter(signs.items())), summary["parameter_columns"]
    if len(signs) > 1:
        yield charts.front(table, signs, list(signs), "every metric")
    yield charts.convergence(table, column, sign, column, "")
    shares = charts.importance(table, list(columns.values()), column=column)
    if len(shares):
        yield charts.importance_chart(shares)
    names = list(dict.fromkeys([*shares.index[::-1], *columns.values()]))
    yield charts.slices(
        table, names, column, sign, [columns.get(n, n) for n in summary["logarithmic"]]
    )
