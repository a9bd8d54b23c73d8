"""Results as an Excel workbook."""

from pathlib import Path

import pandas as pd

from searchlab.report.sheets import write_sheets
from searchlab.wind.report.sources import SearchResults
from searchlab.wind.results import comparison_wording, wording
from searchlab.wind.results.wording import LOOK_AHEAD_NOTICE


def write_search_workbook(run: SearchResults, path: Path) -> None:
    summary = run.summary
    facts = [("Verdict", text) for text in wording.search_verdicts(summary)]
    facts += [("Winner", wording.winner(summary))]
    facts += [(name.capitalize(), summary[name]) for name in ("data", "target", "unit")]
    facts += [("Warning", text) for text in summary["warnings"]]
    tables = {
        "test": run.test.reset_index(),
        **{name: pd.DataFrame(summary.get(name, [])) for name in ("sites", "months", "references")},
        **{name: pd.DataFrame(summary[name]) for name in summary.keys() & {"issue_times"}},
        "predictions": run.predictions,
        "candidates": run.candidates,
    }
    _write(summary, facts, tables, path)


def write_comparison_workbook(summary: wording.Summary, path: Path) -> None:
    facts = [("Verdict", text) for text in comparison_wording.comparison_verdicts(summary)]
    names = ("groups", "tests", "results", "curves", "genes")
    _write(summary, facts, {name: pd.DataFrame(summary[name]) for name in names}, path)


def _write(
    summary: wording.Summary,
    facts: list[tuple[str, str]],
    tables: dict[str, pd.DataFrame],
    path: Path,
) -> None:
    facts = [("Notice", LOOK_AHEAD_NOTICE)] * summary["sees_the_future"] + facts
    write_sheets({"summary": pd.DataFrame(facts, columns=["Item", "Value"]), **tables}, path)
