"""report.html for a study."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from searchlab.report import search_charts as charts
from searchlab.report.page import TEMPLATES, write_page
from searchlab.report.style import Chart
from searchlab.runs.candidates import metric_column
from searchlab.strategies.goal import SIGNS
from searchlab.wording import effort

if TYPE_CHECKING:
    from searchlab.optimizing.study import Study

MOST_CAUSES = 10


def write_study_report(study: "Study") -> None:
    summary, goal = study.summary, study.goal
    causes = study.candidates["failure"].value_counts()[:MOST_CAUSES]
    aims = [f"{mode}imise {name}" for name, mode in zip(goal.metrics, goal.modes, strict=True)]
    write_page(
        study.folder,
        TEMPLATES / "study.html",
        lambda: _charts(study),
        title=f"Optimising {summary['objective']}",
        verdicts=[study.verdict()],
        context=f"{effort(summary)}.",
        leaders=study.leaders(),
        facts=[
            ("Goal", "; ".join([*aims, *map(str, goal.constraints)])),
            *charts.why_no_importance(summary["evaluations"] - summary["failed"]),
            ("Provenance", f"seed {summary['seed']}, searchlab {summary['versions']['searchlab']}"),
        ],
        space=(["Parameter", "Values"], summary["settings"]["space"].items()),
        failures=(["Candidates", "Cause"], [(count, cause) for cause, count in causes.items()]),
        warnings=[],
    )


def _charts(study: "Study") -> Iterator[Chart]:
    summary, goal, table = study.summary, study.goal, study.candidates
    signs = {
        metric_column(n): SIGNS[mode] for n, mode in zip(goal.metrics, goal.modes, strict=True)
    }
    table = (
        table[table["failure"].isna()]
        .dropna(subset=list(signs))
        .astype(dict.fromkeys(signs, float))
    )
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
