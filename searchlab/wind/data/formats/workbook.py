"""Spreadsheets."""

import datetime as dt
import io
from typing import Any

import pandas as pd

from searchlab.exceptions import InputError, unknown_name
from searchlab.support.wording import listed
from searchlab.wind.data.columns import folded, kind_of, unit_of
from searchlab.wind.data.formats.cells import MISSING_WORDS, decimal_mark
from searchlab.wind.data.formats.layout import find_layout, with_heights
from searchlab.wind.data.formats.table import Table, distinct_names
from searchlab.wind.data.formats.text import SNIFFED_LINES, read_text
from searchlab.wind.data.options import ReadOptions


def read_workbook(content: bytes, options: ReadOptions) -> Table:
    from python_calamine import CalamineError, CalamineWorkbook, SheetVisibleEnum

    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        shown = [s.name for s in book.sheets_metadata if s.visible == SheetVisibleEnum.Visible]
        names = [_sheet_named(options.sheet, book.sheet_names)] if options.sheet else shown
        sheets = {n: book.get_sheet_by_name(n).to_python(skip_empty_area=False) for n in names}
    except CalamineError as error:
        raise InputError(f"The workbook cannot be opened ({error}). Save it again.") from None
    tables, problems = {}, []
    for name, cells in sheets.items():
        try:
            tables[name] = _table(cells, options)
        except InputError as problem:
            problems.append(problem)
    if not tables:
        raise problems[0] if problems else InputError("The workbook has no visible sheet.")
    windy = [name for name, table in tables.items() if _has_wind(table)] or list(tables)
    longest = max(len(tables[name].frame) for name in windy)
    # A few rows beside a long table are notes or totals.
    chosen = [name for name in windy if len(tables[name].frame) >= min(24, longest / 2)]
    if len(chosen) > 1:
        raise InputError(f"Several sheets hold data: {listed(chosen)}. Choose one with --sheet.")
    tables[chosen[0]].layout["format"] = f"workbook, sheet {chosen[0]!r}"
    return tables[chosen[0]]


def _sheet_named(wanted: str, names: list[str]) -> str:
    for name in names:
        if folded(name) == folded(wanted):
            return name
    if wanted.isdecimal() and 1 <= int(wanted) <= len(names):
        return names[int(wanted) - 1]
    raise unknown_name("sheet", wanted, names)


def _has_wind(table: Table) -> bool:
    return any(kind_of(name) in ("speed", "power") for name in table.frame.columns)


def _table(cells: list[list[Any]], options: ReadOptions) -> Table:
    cells = [[_plain(cell) for cell in row] for row in cells]
    used = [c for c in range(max(map(len, cells), default=0)) if any(r[c] != "" for r in cells)]
    cells = [[row[column] for column in used] for row in cells]
    if len(used) == 1:
        # A CSV file opened under another locale lands whole in the first column.
        return read_text("\n".join(str(row[0]) for row in cells).encode(), options)
    rows = [[str(cell) for cell in row] for row in cells[:SNIFFED_LINES]]
    layout = find_layout(rows, options.header)
    names = with_heights(rows[layout.header] if layout.header is not None else [], rows, layout)
    frame = pd.DataFrame(cells[layout.first_data :], columns=distinct_names(names, len(used)))
    frame = frame.mask(frame.isin(MISSING_WORDS)).infer_objects()
    units = rows[layout.units] if layout.units is not None else []
    texts = (c for row in cells[layout.first_data :][:300] for c in row if isinstance(c, str))
    return Table(
        frame,
        named=bool(names),
        units={name: unit_of(unit) for name, unit in zip(frame.columns, units, strict=False)},
        decimal=options.decimal or decimal_mark(texts),
        layout={"header": "none" if layout.header is None else f"row {layout.header + 1}"},
    )


def _plain(cell: Any) -> Any:
    """Numbers stay numbers; dates and times become text, which the rest of the reader knows."""
    if isinstance(cell, dt.timedelta):
        minutes, seconds = divmod(round(cell.total_seconds()), 60)
        return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
    if isinstance(cell, dt.datetime) and cell.year <= 1900:
        return _plain(cell - dt.datetime(1899, 12, 31))
    if isinstance(cell, dt.date | dt.time | bool):
        return str(cell)
    if isinstance(cell, float) and cell.is_integer():
        return int(cell)
    return cell.strip() if isinstance(cell, str) else cell
