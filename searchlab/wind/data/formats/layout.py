"""Finding the header and the first row of data among titles, comments and units."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

from searchlab.exceptions import InputError
from searchlab.wind.data.columns import kind_of, unit_of
from searchlab.wind.data.formats.cells import kind_of_cell
from searchlab.wind.data.times.time_columns import role_of

Row = Sequence[str]

VALUES = ("number", "date", "clock")
BULK_ROWS = 100
HEADER_REACH = 12
UNIT_CELL = re.compile(
    r"[\[(].*[\])]|(?i:m/s|km/h|mph|knots?|[kmg]wh?|deg\w*|°\w?|%|hpa|mb|mm|ts|rn|utc|avg|smp|-)"
)


@dataclass(frozen=True)
class Layout:
    first_data: int
    width: int
    header: int | None
    units: int | None
    heights: int | None = None


def bulk(rows: Sequence[Row]) -> list[Row]:
    """The last rows that hold values: past any title, they show what a row of data looks like."""
    found: list[Row] = []
    for row in reversed(rows):
        if any(kind_of_cell(cell) in VALUES for cell in row):
            found.append(row)
        if len(found) == BULK_ROWS:
            break
    return found


def usual_width(rows: Sequence[Row]) -> int:
    """The commonest length; among equals the greatest."""
    counts = Counter(map(len, rows))
    return max(counts, key=lambda width: (counts[width], width))


def find_layout(rows: Sequence[Row], header: int | None = None) -> Layout:
    """`header` is the user's word on the header's line, counted from 1; 0 means there is none."""
    typical = bulk(rows)
    if not typical:
        raise InputError("It holds no rows of numbers. Is it the right file?")
    width = usual_width(typical)
    kinds = [_column_kind(typical, column) for column in range(width)]
    anchor = next(
        (kinds.index(kind) for kind in ("date", "clock", "number") if kind in kinds), None
    )
    if anchor is None:
        raise InputError("No column holds numbers or times throughout. Check --separator.")
    filled = sum(kind != "missing" for kind in kinds)
    data = [index for index, row in enumerate(rows) if _is_data(row, kinds, anchor)]
    data = [index for index in data if index >= (header or 0)]
    if not data:
        raise InputError(f"No rows of data follow line {header or 0}. Check --header.")
    first = _after_last_heading(rows, data, kinds) if header is None else data[0]
    above = range(max(0, first - HEADER_REACH), first)
    if header is None:
        headings = [index for index in above if _could_head(rows[index], kinds, filled)]
        found = max(headings, key=lambda i: (_heading_rank(rows[i], width), i), default=None)
    else:
        found = header - 1 if header else None
    below = range(first if found is None else found + 1, first)
    units = next((index for index in below if any(map(unit_of, rows[index]))), None)
    if found is not None:
        first = _with_leading_gaps(rows, first, found, anchor)
    if found is not None and _is_heights(rows[first : first + 6], has_units=units is not None):
        return Layout(first + 1, width, found, units, heights=first)
    return Layout(first, width, found, units)


def with_heights(names: Row, rows: Sequence[Row], layout: Layout) -> list[str]:
    if layout.heights is None:
        return list(names)
    return [
        f"{name} at {h.strip()} m" for name, h in zip(names, rows[layout.heights], strict=False)
    ]


def _is_heights(rows: Sequence[Row], has_units: bool) -> bool:
    """A line of round numbers above measurements, each repeated for all the quantities at it."""
    first, *later = ([cell.strip() for cell in row if cell.strip()] for row in rows)
    if len(later) < 3 or not all(re.fullmatch(r"[1-9]\d{0,2}(\.0*)?", cell) for cell in first):
        return False
    repeats = 2 * len(set(first)) <= len(first) and all(
        len(set(row)) > len(set(first)) for row in later
    )
    is_rough = all(not all(re.fullmatch(r"\d+(\.0*)?", cell) for cell in row) for row in later)
    return is_rough and (repeats or (has_units and min(map(float, first)) >= 30))


def _column_kind(rows: Sequence[Row], column: int) -> str:
    kinds = Counter(kind_of_cell(row[column]) for row in rows if column < len(row))
    del kinds["missing"]
    return kinds.most_common(1)[0][0] if kinds else "missing"


def _is_data(row: Row, kinds: Sequence[str], anchor: int) -> bool:
    if anchor >= len(row) or kind_of_cell(row[anchor]) != kinds[anchor]:
        return False
    if kinds[anchor] != "number":
        return True
    return 2 * len(row) > len(kinds) and 2 * _words_over_values(row, kinds) < len(kinds)


def _words_over_values(row: Row, kinds: Sequence[str]) -> int:
    pairs = zip(row, kinds, strict=False)
    return sum(kind in VALUES and kind_of_cell(cell) == "text" for cell, kind in pairs)


def _after_last_heading(rows: Sequence[Row], data: list[int], kinds: Sequence[str]) -> int:
    """A title may look like data, a date or a latitude say; the real data follows the header."""
    first = data[0]
    valued = sum(kind in VALUES for kind in kinds)
    for before, (index, following) in enumerate(pairwise(data[:11]), start=1):
        if before > len(data) - before:
            break
        for row in rows[index + 1 : following]:
            if _words_over_values(row, kinds) >= max(2, 0.6 * valued) and row not in rows[:first]:
                first = following
    return first


def _could_head(row: Row, kinds: Sequence[str], filled: int) -> bool:
    names = [cell for cell in row if cell.strip()]
    if len(kinds) == 1:
        return bool(names)
    only_a_title = len(names) == 1 and bool(row[0].strip()) and (len(row) > 1 or len(kinds) > 2)
    is_units = sum(bool(UNIT_CELL.fullmatch(cell.strip())) for cell in names) > 0.6 * len(names)
    return 2 * len(names) >= filled and not only_a_title and not is_units


def _heading_rank(row: Row, width: int) -> tuple[int, int]:
    names = {cell.strip() for cell in row[:width]} - {""}
    known = sum(
        (kind_of(name) != "unknown" or role_of(name) is not None or name.lower() == "capacity")
        * (not UNIT_CELL.fullmatch(name) and not name.endswith(":"))
        for name in names
    )
    return len(names) + known, -abs(len(row) - width)


def _with_leading_gaps(rows: Sequence[Row], first: int, header: int, anchor: int) -> int:
    """Rows that say `missing` where the data starts still count as steps."""
    while first - 1 > header:
        cell = rows[first - 1][anchor] if anchor < len(rows[first - 1]) else ""
        if not cell.strip() or kind_of_cell(cell) != "missing":
            break
        first -= 1
    return first
