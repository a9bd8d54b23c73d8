"""Text that is laid out for reading: several tables, runs of tabs, and a date in the title."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from searchlab.exceptions import InputError
from searchlab.support.wording import listed
from searchlab.wind.data.columns import WIND, in_english, kind_of
from searchlab.wind.data.formats.cells import DAY_PATTERN, kind_of_cell, tidy
from searchlab.wind.data.formats.layout import VALUES
from searchlab.wind.notices import Notice

BLANK_LINES = re.compile(rb"\n(?:[\t ,;]*\n)+")
FEWEST_ROWS, MOST_BLOCKS, TITLE_LINES = 6, 200, 12


class _Block(NamedTuple):
    start: int
    end: int
    header: tuple[str, ...]


def _cells(line: str) -> list[str]:
    return [
        cell.strip()
        for cell in re.split("[\t;]" if re.search("[\t;]", line) else ",", line)
        if cell.strip()
    ]


def _is_data(cells: Sequence[str]) -> bool:
    values = sum(kind_of_cell(cell) in VALUES for cell in cells)
    return values >= 2 and 2 * values >= len(cells)


def _header_place(lines: Sequence[str]) -> int | None:
    """That of the first line of names which has rows of values right below it."""
    rows = [_cells(line) for line in lines[: TITLE_LINES + FEWEST_ROWS]]
    for place, names in enumerate(rows[:-FEWEST_ROWS]):
        is_text = len(names) > 1 and all(kind_of_cell(name) == "text" for name in names)
        if is_text and all(map(_is_data, rows[place + 1 : place + 1 + FEWEST_ROWS])):
            return place
    return None


def one_table(content: bytes, wanted: str | None) -> tuple[bytes, list[Notice]]:
    """Without the others, if blank lines part tables that have different headers; and a note.

    `wanted` is a table's number. Otherwise it is the first that names wind.
    """
    gaps = [m for m, _ in zip(BLANK_LINES.finditer(content), range(MOST_BLOCKS), strict=False)]
    blocks = []
    for start, end in (
        zip([0, *(m.end() for m in gaps)], [*(m.start() for m in gaps), len(content)], strict=True)
        if gaps
        else ()
    ):
        lines = content[start : min(end, start + 100_000)].decode(errors="ignore").splitlines()
        if (place := _header_place(lines)) is not None:
            blocks.append(_Block(start, end, tuple(_cells(lines[place]))))
    headers = list(dict.fromkeys(block.header for block in blocks))
    if len(headers) < 2:
        return content, []
    if wanted and wanted not in map(str, range(1, len(headers) + 1)):
        raise InputError(f"It holds {len(headers)} tables, so give --sheet a number up to that.")
    windy = [
        own
        for own in headers
        if any(WIND.search(in_english(n)) or kind_of(n) == "speed" for n in own)
    ]
    header = headers[int(wanted) - 1] if wanted else (windy or headers)[0]
    ends = [*(block.start for block in blocks[1:]), len(content)]
    # Their lines stay, empty, so that --header counts as the file does.
    parts = [content[: blocks[0].start]] + [
        content[b.start : end] if b.header == header else b"\n" * content.count(b"\n", b.start, end)
        for b, end in zip(blocks, ends, strict=True)
    ]
    note = Notice(
        "source_chosen",
        f"It holds {len(headers)} tables, and the one with {listed(header, 4)} was read. --sheet "
        "chooses another by its number.",
    )
    return b"".join(parts).rstrip(b"\n") + b"\n", [] if wanted else [note]


def with_header_over_its_columns(content: bytes) -> bytes:
    """Runs of tabs line a header up on a screen, and give it other places than its columns have."""
    if b"\t\t" not in content[:20_000]:
        return content
    lines = content.decode().split("\n")
    first = next((k for k, line in enumerate(lines) if line.strip()), 0)
    if (place := _header_place(lines[first:])) is None:
        return content

    def filled(line: str) -> list[int]:
        return [column for column, cell in enumerate(line.split("\t")) if cell.strip()]

    place += first
    named = filled(lines[place])
    rows = [filled(line) for line in lines[place + 1 : place + 2000] if _is_data(_cells(line))]
    used = sorted({column for row in rows for column in row})
    if set(used) <= set(named):
        return content
    if len(used) == len(named):
        # The rows are left as they are, so that an empty cell keeps its place.
        names = dict(zip(used, _cells(lines[place]), strict=False))
        lines[place] = "\t".join(names.get(column, "") for column in range(used[-1] + 1))
    elif all(
        len(filled(line)) == len(named) for line in lines[place + 1 :] if _is_data(_cells(line))
    ):
        lines = [re.sub("\t+", "\t", line.strip("\t")) for line in lines]
    return "\n".join(lines).encode()


def date_in_title(content: bytes) -> str | None:
    """The one date in the lines above the first table's header."""
    lines = content[:20_000].decode(errors="ignore").splitlines()
    titles = [
        tidy(cell)
        for line in lines[: _header_place(lines) or 0]
        for cell in re.split("\t|;|,(?! )", line)
    ]
    found = {
        m[0] for title in titles for m in re.finditer(rf"(?<!\w)(?:{DAY_PATTERN})(?!\w)", title)
    }
    return found.pop() if len(found) == 1 else None
