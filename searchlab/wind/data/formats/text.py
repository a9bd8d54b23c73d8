"""Delimited and whitespace-aligned text."""

import csv
import io
import re
import warnings
from collections.abc import Sequence
from contextlib import suppress

import numpy as np
import pandas as pd
from pandas.io.parsers.readers import STR_NA_VALUES

from searchlab.exceptions import InputError
from searchlab.support.wording import counted
from searchlab.wind.data.columns import find_column, unit_of
from searchlab.wind.data.formats import publishers
from searchlab.wind.data.formats.cells import (
    MISSING_WORDS,
    could_be_thousands,
    decimal_mark,
    kind_of_cell,
    tidy,
)
from searchlab.wind.data.formats.encodings import encoding_of, is_guess
from searchlab.wind.data.formats.layout import (
    VALUES,
    Layout,
    Row,
    bulk,
    find_layout,
    usual_width,
    with_heights,
)
from searchlab.wind.data.formats.sections import (
    date_in_title,
    one_table,
    with_header_over_its_columns,
)
from searchlab.wind.data.formats.table import Table, distinct_names
from searchlab.wind.data.options import ReadOptions
from searchlab.wind.data.times.time_columns import role_of
from searchlab.wind.notices import Notice

SPACES, ONE_COLUMN = " ", "\x1f"
SEPARATORS = {"\t": "tab", ";": "semicolon", "|": "bar", ",": "comma", SPACES: "space"}
COMMENT = re.compile(r"\s*(#|//|%)+\s*(?!N/[AD])")
SNIFFED_LINES = 1200


def read_text(content: bytes, options: ReadOptions) -> Table:
    content, encoding = _as_utf8(content, options.encoding)
    title_date, is_guessed = date_in_title(content), not options.encoding and is_guess(encoding)
    content, notes = one_table(content, options.sheet)
    content = with_header_over_its_columns(content) if options.header != 0 else content
    blank = len(content) - len(content.lstrip(b"\n"))
    raw_lines = io.BytesIO(content).readlines(4_000_000)[: blank + SNIFFED_LINES]
    lines = [line.decode().rstrip("\n") for line in raw_lines]
    if any(len(line) > 100_000 for line in lines):
        raise InputError("Its lines are too long for a table. Is it the right file?")
    if publisher := publishers.by_text(lines[:8]):
        lines[: publisher.title_lines] = [""] * publisher.title_lines
    if title_date and tidy(lines[0]).startswith(title_date):
        lines[0] = ""  # In a short file it would pass for the first of a column of dates.
    separator = _given_separator(options.separator) or _separator(lines)
    rows = _rows(lines, separator)
    layout = _layout(lines, rows, options.header)
    sampled = [row for row in rows[layout.first_data :] if row]
    names = _names(lines, rows, layout, separator)
    names = with_heights(names, rows, layout)
    width = max(layout.width, len(names))
    decimal = options.decimal or decimal_mark(cell for row in sampled[:300] for cell in row)
    doubtful = [
        column
        for column in range(width)
        if could_be_thousands(row[column] for row in sampled if column < len(row))
    ]
    body = content[sum(map(len, raw_lines[: layout.first_data])) :]
    labels = _label_columns(distinct_names(names, width), options)
    frame, skipped = _parsed(body, separator, width, decimal, doubtful, labels)
    if separator == SPACES and frame[width - 1].isna().any():
        frame = _aligned(body, frame)
    frame.columns = distinct_names(names, width)
    units = rows[layout.units] if layout.units is not None else []
    table = Table(
        frame,
        named=bool(names),
        units={name: unit_of(unit) for name, unit in zip(frame.columns, units, strict=False)},
        decimal=decimal,
        passed_over=[
            lines[place]
            for place in range(
                layout.first_data if layout.header is None else layout.header, layout.first_data
            )
            if any(kind_of_cell(cell) in VALUES for cell in rows[place])
        ],
        below_header=[
            lines[place]
            for place in range(layout.first_data)
            if layout.header is not None and layout.header < place != layout.units
            if any(cell.strip("-=: ") for cell in rows[place])
        ],
        title_date=title_date,
        guessed_encoding=encoding if is_guessed else None,
        utc_offset=_stated_offset(rows),
        layout={
            "format": f"text, {encoding}{' (guessed; --encoding sets it)' * is_guessed}, "
            f"separator {SEPARATORS.get(separator, 'none')}, "
            f"decimal {'comma' if decimal == ',' else 'point'}",
            "header": "none" if layout.header is None else f"line {layout.header + 1}",
        },
        warnings=notes
        + [Notice("rows_left_out", f"Left out: {counted(skipped, 'line')} with too many fields.")]
        * bool(skipped),
    )
    if publisher:
        publishers.recognise(table, publisher)
    return table


def _stated_offset(rows: Sequence[Row]) -> float | None:
    """Open-Meteo gives it in a small table above the data."""
    stated = dict(zip(*rows[:2], strict=False)).get("utc_offset_seconds", "") if rows[1:] else ""
    return float(stated) if re.fullmatch(r"-?\d+", stated) else None


def _layout(lines: Sequence[str], rows: Sequence[Row], header: int | None) -> Layout:
    """A comment is the header only where no plain line could be."""
    plain = [[] if COMMENT.match(line) else row for line, row in zip(lines, rows, strict=True)]
    if header is None and plain != rows:
        with suppress(InputError):
            layout = find_layout(plain)
            if layout.header is not None and len(rows[layout.header]) >= layout.width:
                return layout
    return find_layout(rows, header)


def _as_utf8(content: bytes, encoding: str | None) -> tuple[bytes, str]:
    """The text in UTF-8 with Unix line ends, and the encoding it had."""
    encoding = encoding or encoding_of(content)
    if encoding != "ascii" or not content.isascii():
        try:
            text = content.decode(encoding)
        except (LookupError, UnicodeError) as error:
            raise InputError(
                f"It cannot be read as {encoding} ({error}). Set --encoding."
            ) from None
        content = text.replace("\ufeff", "").replace("\xa0", " ").encode()
    if b"\r" in content:
        content = content.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    content = content.rstrip(b"\x1a\x00")
    if len(re.findall(rb"[\x00-\x08\x0e-\x19]", content[:4096])) > 0.02 * len(content[:4096]):
        raise InputError("It is not text, a workbook, Parquet or NetCDF. Export it as CSV.")
    if b"\x00" in content:
        # A logger that loses power leaves these. As a visible sign they spoil just their own cell.
        content = re.sub(rb"(?m)^\x00+", b"", content).replace(b"\x00", b"?")
    if not content or content.isspace():
        raise InputError("It is empty.")
    return content, encoding


def _given_separator(given: str | None) -> str | None:
    by_name = {name: character for character, name in SEPARATORS.items()} | {"\\t": "\t"}
    separator = by_name.get(given or "", given)
    if separator is not None and len(separator) != 1:
        raise InputError(f"--separator takes one character, `tab` or `space`, not {given!r}.")
    return separator


def _rows(lines: Sequence[str], separator: str) -> list[Row]:
    """A row for every line, so that their numbers agree. A comment may hold the header."""
    rows: list[Row] = []
    for line in lines:
        comment = COMMENT.match(line)
        line = line[comment.end() :] if comment else line
        line = " ".join(line.split()) if separator == SPACES else line
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
        is_remark = comment and any(kind_of_cell(cell) in VALUES for cell in cells[:1])
        rows.append([] if is_remark else cells)
    return rows


def _separator(lines: Sequence[str]) -> str:
    """The separator that cuts the most rows into equally many numbers and times."""
    tail = [line for line in lines if line.strip()][-60:]
    single = bulk(_rows(tail, ONE_COLUMN))
    numbers = sum(kind_of_cell(row[0]) == "number" for row in single)
    if numbers > 0.5 * len(tail) and not any(" " in row[0].strip() for row in single):
        # `3,5` is one number, unless a header names two columns.
        named = [row for row in _rows(lines[:20], ",") if row and kind_of_cell(row[0]) == "text"]
        if not (named and len(named[-1]) == 2 and any("," in row[0] for row in single)):
            return ONE_COLUMN

    def merit(separator: str) -> float:
        rows = bulk(_rows(tail, separator))
        width = usual_width(rows) if rows else 0
        if width < 2:
            return 0.0
        cells = [cell for row in rows if len(row) == width or separator != SPACES for cell in row]
        # Words are fine, as in a station's name; digits among other signs are a bad cut.
        torn = sum(kind_of_cell(c) == "text" and bool(re.search(r"\d\W+\d", c)) for c in cells)
        return (1 - torn / len(cells)) * len(rows) * (0.7 if separator == SPACES else 1)

    best = max(SEPARATORS, key=merit)
    return best if merit(best) else ONE_COLUMN


def _names(lines: Sequence[str], rows: Sequence[Row], layout: Layout, separator: str) -> list[str]:
    if layout.header is None:
        return []
    names, first = list(rows[layout.header]), rows[layout.first_data]
    if separator == SPACES and len(names) != layout.width:
        return _spaced_names(lines[layout.header].lstrip("# "), first, layout.width)
    typical = bulk(rows)
    spills = any(len(row) > len(names) and "".join(row[len(names) :]).strip() for row in typical)
    if len(names) < layout.width and spills:
        labels = [row[0] for row in rows[layout.first_data :][:3] if row]
        numbered = all(map(str.isdecimal, labels)) and set(np.diff(list(map(int, labels)))) == {1}
        if numbered or (kind_of_cell(first[0]) == "date" and not role_of(names[0])):
            return ["", *names]
        if separator == ",":
            raise InputError(
                f"Its header has {len(names)} fields but its rows have {layout.width}, as happens "
                "when commas both separate fields and mark decimals. Save it with another "
                "separator, or give --header 0 and choose columns by number."
            )
    return names


def _spaced_names(line: str, first: Row, width: int) -> list[str]:
    """Names may hold spaces, and one name may stand over a date and its time."""
    clock = next((i for i, cell in enumerate(first) if i and kind_of_cell(cell) == "clock"), None)
    for gap in (r"\s{2,}", r"\s+(?![\s(\[])"):
        names = re.split(gap, line.strip())
        if len(names) == width - 1 and clock is not None:
            names.insert(clock, "time of day")
        if len(names) == width:
            return names
    raise InputError(
        f"The names in its header do not match its {width} columns. Give --header 0 and choose "
        "columns by number, or save it with a separator."
    )


def _label_columns(names: list[str], options: ReadOptions) -> list[int]:
    """The site's column, whose cells are names even where they look like 007 or NA."""
    try:
        return [names.index(find_column(names, options.site, names))] if options.site else []
    except InputError:
        return []


def _parsed(
    body: bytes,
    separator: str,
    width: int,
    decimal: str | None,
    as_text: Sequence[int],
    labels: Sequence[int],
) -> tuple[pd.DataFrame, int]:
    """The rows, and how many had too many fields to trust."""
    if b"#" in body:
        body = re.sub(rb"(?m)^[ \t]*#(?![A-Z/0]+[!?]|N/[AD]).*\n?", b"", body)
    missing = [*MISSING_WORDS, *STR_NA_VALUES]
    first_line = body[:100_000].split(b"\n", 1)[0]
    spare = max(2, first_line.count(separator.encode()) + 2 - width) if separator != SPACES else 2
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", pd.errors.ParserWarning)
        try:
            frame = pd.read_csv(
                io.BytesIO(body.rstrip() if width == 1 else body),
                sep=r"\s+" if separator == SPACES else separator,
                names=range(width + spare),
                decimal="," if decimal == "," and separator != "," else ".",
                dtype=dict.fromkeys(
                    range(width) if decimal == separator else [*as_text, *labels], str
                ),
                keep_default_na=False,
                na_values={c: [""] if c in labels else missing for c in range(width + spare)},
                skipinitialspace=True,
                # Without times, a blank line is a missing value and must keep its place.
                skip_blank_lines=width > 1,
                on_bad_lines="warn",
                low_memory=False,
            )
        except pd.errors.ParserError as error:
            raise InputError(f"Its rows cannot be split ({error}). Check its quotes.") from None
    spilt = np.zeros(len(frame), bool)
    for column in range(width, width + spare):
        spilt |= frame.pop(column).notna().to_numpy()
    skipped = int(spilt.sum()) + sum(str(w.message).count("Skipping line") for w in caught)
    if skipped > max(3, 0.02 * len(frame)):
        raise InputError(
            f"{skipped} of its lines have more than the {width} fields of the rest. "
            "Check --separator and --decimal."
        )
    return (frame[~spilt].reset_index(drop=True) if skipped else frame), skipped


def _aligned(body: bytes, frame: pd.DataFrame) -> pd.DataFrame:
    """Between spaces an empty cell leaves no trace, so short lines are cut by position."""
    width = frame.shape[1]
    lines = [line for line in body.decode().expandtabs().splitlines() if line.strip()]
    full = [line for line in lines if len(line.split()) == width]
    short = [line for line in lines if len(line.split()) < width and re.match(r"\s*\d", line)]
    if not short or not full:
        return frame
    inked = np.zeros(max(map(len, full)), bool)
    for line in full[:: max(1, len(full) // 5000)]:
        inked[: len(line)] |= np.array(list(line)) != " "
    spans = np.flatnonzero(np.diff(np.r_[False, inked, False])).reshape(-1, 2).tolist()
    if len(spans) == width:
        text = io.StringIO("\n".join(lines))
        return pd.read_fwf(text, colspecs=spans, header=None, dtype=str, na_values=MISSING_WORDS)
    if sum(kind_of_cell(cell) == "number" for cell in full[0].split()) > 1:
        raise InputError(
            f"The line {short[0]!r} lacks a field, and with spaces between fields nothing shows "
            "which. Write NaN for missing values, or save it with a separator."
        )
    return frame
