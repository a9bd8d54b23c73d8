"""Telling numbers, dates and times from other text, and reading numbers however they are spelt."""

import re
from collections.abc import Iterable
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd

from searchlab.exceptions import InputError
from searchlab.wind.data.columns import folded

MISSING_WORDS = (
    *("", "NA", "N/A", "n/a", "NaN", "nan", "NAN", "null", "NULL", "None", "N/S", "N/D", "ND"),
    *("MM", "M", "-", "--", "---", "?", "#N/A", "#N/D", "<NA>", "NaT", "missing", "."),
)
MONTHS = {
    name: number
    for number, names in enumerate(
        (
            *("jan ene", "feb fev", "mar", "apr abr", "may mai", "jun", "jul", "aug ago"),
            *("sep set", "oct out okt", "nov", "dec dez dic"),
        ),
        start=1,
    )
    for name in names.split()
}
COMPASS = "n nne ne ene e ese se sse s ssw sw wsw w wnw nw nnw".split()  # noqa: SIM905

NUMBER = re.compile(r"[+-]?(\d+|\d*[.,]\d+|\d+\.|\d{1,3}([., ']\d{3})+([.,]\d+)?)(e[+-]?\d+)?")
ACCOUNTANTS_NEGATIVE = re.compile(r"\((\d[\d.,]*)\)|(\d[\d.,]*)-")
UNIT_SUFFIX = re.compile(r"(?<=\d)\s*(m/s|km/h|mph|kn|kts?|[kmg]wh?|hpa|mb|%|°c?|oc?)$")
CLOCK = re.compile(
    r"(?P<hour>\d{1,2})(?:[:h.]?(?P<minute>\d\d)(?:[:.]?(?P<second>\d\d(?:[.,]\d+)?))?|\s*h)?\s*"
    r"(?:(?P<half>[ap])\.?\s?m\.?)?\s*(?P<zone>[a-z]{1,4})?\s*"
    r"(?:(?P<sign>[+-])\s*(?P<hours>\d{1,2}):?(?P<minutes>\d\d)?)?(?:\s*[a-z]{3,4})?"
)
_MONTH = rf"({'|'.join(MONTHS)})[a-z]*\.?"
_DAY = (
    r"\d{1,4}([-/.])\d{1,2}\2\d{1,4}|\d\d? \d\d? \d{4}|\d{4} \d\d? \d\d?|\d{8}(\d\d)?(?=[ t_:]\d)|"
    rf"\d{{1,4}}(st|nd|rd|th|\.)?( de |[-/ ])?{_MONTH}( de |[-/, ]*)\d{{1,4}}|"
    rf"{_MONTH}[-/ ]\d\d?(st|nd|rd|th)?[-/, ]+\d{{2,4}}"
)
DATE = re.compile(rf"([a-z-]{{3,13}}[.,]* )?(?:{_DAY})([ t_,:-]+(at )?{CLOCK.pattern})?")
DAY_PATTERN = _DAY.replace(r"\2", r"\1")
"""A date alone."""
SPAN_END = r"\s+[-/]\s+\d+[-/.]\d+[-/.]\d+[ Tt]\d+:.*$|\s*\([A-Za-z/]+\)$"
"""What follows the start in `01.01.2024 00:00 - 01.01.2024 01:00 (CET/CEST)`."""
GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
REMEMBERED_CELLS = 4096
"""Each guess at a file's layout asks about the same cells again."""


def tidy(cell: Any) -> str:
    """A cell's text in lower case, without the wrapping that spreadsheets add."""
    return _tidy_text(str(cell))


@lru_cache(maxsize=REMEMBERED_CELLS)
def _tidy_text(cell: str) -> str:
    return folded(cell.replace("\u2212", "-").replace("\u200b", "")).strip("'\"= \ufeff")


def _bare(text: str) -> str:
    """Without a unit after it, and with an accountant's (5) or 5- as -5."""
    negative = ACCOUNTANTS_NEGATIVE.fullmatch(text)
    return f"-{negative[1] or negative[2]}" if negative else UNIT_SUFFIX.sub("", text)


def kind_of_cell(cell: Any) -> str:
    """`missing`, `number`, `date`, `clock` or `text`."""
    return _kind_of_text(str(cell))


@lru_cache(maxsize=REMEMBERED_CELLS)
def _kind_of_text(cell: str) -> str:
    text = tidy(cell)
    if cell.strip() in MISSING_WORDS or not text:
        return "missing"
    if NUMBER.fullmatch(_bare(text)):
        return "number"
    if DATE.fullmatch(re.sub(SPAN_END, "", text)):
        return "date"
    return "clock" if CLOCK.fullmatch(text) and re.search(r"[:hm]|utc", text) else "text"


def decimal_mark(cells: Iterable[Any]) -> str | None:
    """The mark that the numbers show beyond doubt; `1,234` shows nothing."""
    votes = {".": 0, ",": 0}
    for cell in cells:
        text = tidy(cell)
        marks = re.findall("[.,]", text)
        if marks and NUMBER.fullmatch(text) and not GROUPED.fullmatch(text):
            repeated = marks.count(marks[-1]) > 1
            votes[{".": ",", ",": "."}[marks[-1]] if repeated else marks[-1]] += 1
    return max(votes, key=lambda mark: votes[mark]) if any(votes.values()) else None


def could_be_thousands(cells: Iterable[Any]) -> str | None:
    """A cell such as `1.234` in a column where it could as well be 1234."""
    texts = [tidy(cell) for cell in dict.fromkeys(cells) if isinstance(cell, str)]
    grouped = [text for text in texts if GROUPED.fullmatch(text)]
    if not grouped or decimal_mark(texts):
        return None
    return grouped[0] if any(re.fullmatch(r"-?\d{3}", text) for text in texts) else None


def sample(column: pd.Series, count: int = 200) -> pd.Series:
    """Up to `count` of a column's known cells, from all along it."""
    known = column.iloc[:: max(1, len(column) // (20 * count))].dropna()
    if len(known) < count:
        known = column.dropna()
    return known.iloc[:: max(1, len(known) // count)]


def to_numbers(
    column: pd.Series, decimal: str | None, *, decimal_is_given: bool = False
) -> tuple[pd.Series, list[str]]:
    """The column as floats, and the text in it that is neither a number nor a word for missing."""
    if pd.api.types.is_numeric_dtype(column):
        return pd.Series(
            column.to_numpy(float, na_value=np.nan), column.index, name=column.name
        ), []
    codes, cells = pd.factorize(column)
    texts = [cell for cell in cells if isinstance(cell, str)]
    own = decimal if decimal_is_given else decimal_mark(texts[:2000])
    if not (own or decimal) and (doubt := could_be_thousands(texts)):
        raise InputError(
            f"In column {column.name!r}, {doubt} could be a decimal or a number in the thousands. "
            "Say which mark is the decimal one with --decimal . or --decimal ,"
        )
    numbers = np.array([*(_number(cell, own or decimal) for cell in cells), np.nan])
    unread = [
        str(cell)
        for cell, number in zip(cells, numbers, strict=False)
        if np.isnan(number) and kind_of_cell(cell) != "missing"
    ]
    return pd.Series(numbers[codes], column.index, name=column.name), unread


def _number(cell: Any, decimal: str | None) -> float:
    if isinstance(cell, float | int):
        return float(cell)
    text = _bare(tidy(cell))
    if text in ("calm", "calmo", "calmaria"):
        return 0.0
    if not NUMBER.fullmatch(text):
        return np.nan
    text = re.sub("[ ']", "", text)
    mark = decimal if GROUPED.fullmatch(text) else decimal_mark([text])
    thousands = {".": ",", ",": "."}.get(mark or "", "")
    try:
        return float(text.replace(thousands, "").replace(",", "."))
    except ValueError:
        return np.nan


def compass_degrees(column: pd.Series) -> pd.Series:
    degrees = {
        cell: 22.5 * COMPASS.index(tidy(cell)) for cell in set(column) if tidy(cell) in COMPASS
    }
    return column.map(degrees).astype(float)


def holds_numbers(column: pd.Series) -> bool:
    if pd.api.types.is_numeric_dtype(column):
        return not pd.api.types.is_bool_dtype(column)
    kinds = [kind_of_cell(cell) for cell in sample(column, 100)]
    return 3 * kinds.count("number") >= len(kinds) - kinds.count("missing")
