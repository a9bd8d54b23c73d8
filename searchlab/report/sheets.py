"""Tables as an Excel workbook, in which text stays text."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from searchlab.exceptions import InputError
from searchlab.support.files import atomic_path

SHEET_ROWS = 1_000_000


def write_sheets(tables: Mapping[str, pd.DataFrame], path: Path) -> None:
    if path.suffix != ".xlsx" or path.exists():
        raise InputError(f"--xlsx needs the name of a new file ending in .xlsx, not {path}.")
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
