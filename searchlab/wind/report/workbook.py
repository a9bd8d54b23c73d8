"""Results as an Excel workbook."""

from pathlib import Path

import pandas as pd

from searchlab.report.sheets import write_sheets
from searchlab.wind.results import wording
from searchlab.wind.results.folders import Comparison, Run
from searchlab.wind.results.wording import LOOK_AHEAD_NOTICE


def write_workbook(results: Run | Comparison, path: Path) -> None:
    summary = results.summary
    facts = [("Notice", LOOK_AHEAD_NOTICE)] * summary["sees_the_future"]
    if isinstance(results, Run):
        facts += [("Verdict", text) for text in wording.search_verdicts(summary)]
        facts += [("Winner", wording.winner(summary))]
        facts += [(name.capitalize(), summary[name]) for name in ("data", "target", "unit")]
        facts += [("Warning", text) for text in summary["warnings"]]
        tables = {
            "test": results.test.reset_index(),
            **{name: pd.DataFrame(summary.get(name, [])) for name in ("sites", "months")},
            "references": pd.DataFrame(summary["references"]),
            "predictions": results.predictions,
            "candidates": results.candidates,
        }
    else:
        facts += [("Verdict", text) for text in wording.comparison_verdicts(summary)]
        names = ("groups", "tests", "results", "curves", "genes")
        tables = {name: pd.DataFrame(summary[name]) for name in names}
    tables = {"summary": pd.DataFrame(facts, columns=["Item", "Value"]), **tables}
    write_sheets(tables, path)
