"""Results as an Excel workbook."""

from pathlib import Path
from typing import Any

import pandas as pd

from searchlab.exceptions import InputError
from searchlab.files import atomic_path
from searchlab.runs import wording
from searchlab.runs.folder import LOOK_AHEAD_NOTICE, Comparison, Run

SHEET_ROWS = 1_000_000


def write_workbook(results: Run | Comparison, path: Path) -> None:
    if path.suffix != ".xlsx" or path.exists():
        raise InputError(f"--xlsx needs the name of a new file ending in .xlsx, not {path}.")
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
    with atomic_path(path) as partial, pd.ExcelWriter(partial, "xlsxwriter") as book:
        for name, table in tables.items():
            for part, start in enumerate(range(0, len(table), SHEET_ROWS), start=1):
                sheet = book.book.add_worksheet(name if part == 1 else f"{name} {part}")
                sheet.add_write_handler(str, _write_text)
                rows = _without_zones(table.iloc[start : start + SHEET_ROWS])
                rows.to_excel(book, sheet_name=sheet.name, index=False, freeze_panes=(1, 0))
                sheet.set_column(0, table.shape[1], 19)


def _write_text(sheet: Any, row: int, column: int, text: str, *style: Any) -> int:
    """Left to itself, XlsxWriter turns some text into formulas and links."""
    return sheet.write_string(row, column, text, *style) if text else 0


def _without_zones(table: pd.DataFrame) -> pd.DataFrame:
    """Excel has no time zones, so the zone moves to the heading."""
    zoned = {name: table[name].dt for name in table if getattr(table[name].dtype, "tz", None)}
    naive = table.assign(**{name: times.tz_localize(None) for name, times in zoned.items()})
    return naive.rename(columns={name: f"{name} ({times.tz})" for name, times in zoned.items()})
