"""Rows that share a time: those of several sites, or of a weather run's several leads."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from searchlab.support.arrays import Floats
from searchlab.support.wording import listed
from searchlab.wind.data.columns import words
from searchlab.wind.data.formats.cells import holds_numbers, to_numbers
from searchlab.wind.data.times.time_columns import ISSUE_TIME, content_of, role_of
from searchlab.wind.notices import Notice

SITE_WORDS = {"station", "estacao", "site", "turbine", "id", "usina", "farm", "zone", "origin"}
LEAD = re.compile(
    r"(forecast |fc |f )?(lead ?(time|hours?|h)?|hors|horizon|step|fh|fhr|fxx)( h| "
    r"hours?)?|forecast (hour|period)"
)
VALID_TIME = re.compile(r"\b(valid\w*|target|delivery)\b")


def is_lead(name: str) -> bool:
    return bool(LEAD.fullmatch(words(name)))


def stacking_problem(
    frame: pd.DataFrame, seconds: Floats, times: Sequence[str], repeats: int
) -> str | None:
    """What is wrong, if rows share their times. A 12-hour clock `repeats` each one twice."""
    if (np.diff(seconds) > 0).all() or len(np.unique(seconds)) * repeats > 0.8 * len(seconds):
        return None
    leads = [name for name in frame if is_lead(name) and frame[name].nunique() > 1]
    issues = [
        name for name in frame if ISSUE_TIME.search(words(name)) and frame[name].nunique() > 1
    ]
    if leads or issues:
        reach = f"--lead {_quoted(leads[0])}" if leads else f"--valid {_quoted(times[0])}"
        one = f", or read one lead alone with --where {_choice(frame[leads[0]])}" if leads else ""
        return (
            "It holds weather runs, with several leads for each time. Give it beside the "
            f"measurements as --weather FILE --issued {_quoted((issues or times)[0])} {reach}{one}."
        )
    if (name := _partitioning_column(frame, seconds)) is None:
        return None
    if content_of(frame[name]) == "clock" or role_of(name) in ("hour", "minute", "time"):
        return (
            f"Its rows share their dates, and {name!r} holds times of day. "
            f"Read both with --time {_quoted(','.join([*times, name]))}."
        )
    return _several_sites(frame[name])


def undated_stacking_problem(frame: pd.DataFrame) -> str | None:
    """Without times, only a column named like a site can show that there are several."""
    return next((_several_sites(frame[name]) for name in _site_columns(frame)), None)


def mixed_site_warnings(frame: pd.DataFrame) -> list[Notice]:
    return [
        Notice(
            "mixed_sites",
            f"{name!r} changes along the file ({listed(frame[name].dropna().unique(), 4)}). If "
            "these are different stations, choose one with --where, or take them all with --site.",
        )
        for name in _site_columns(frame)
        if not holds_numbers(frame[name])
    ]


def chosen_lead(
    frame: pd.DataFrame, times: Sequence[str], filtered: Sequence[str]
) -> tuple[str, float] | None:
    """The column and the hours of a run's one lead, if the rows are stamped at the issue time."""
    is_issue_time = any(ISSUE_TIME.search(words(name)) for name in times)
    is_valid_time = any(VALID_TIME.search(words(name)) for name in times)
    if not is_issue_time and (
        is_valid_time or any(ISSUE_TIME.search(words(name)) for name in frame)
    ):
        return None
    for name in filter(is_lead, frame):
        if (name in filtered or is_issue_time) and frame[name].nunique() == 1:
            hours = float(to_numbers(frame[name].dropna().head(1), None)[0].iloc[0])
            return (name, hours) if hours > 0 else None
    return None


def _site_columns(frame: pd.DataFrame) -> list[str]:
    named = [
        name
        for name in frame
        if SITE_WORDS & set(words(name).split()) and frame[name].dtype.kind != "f"
    ]
    return [name for name in named if 1 < frame[name].nunique() <= len(frame) / 10]


def _several_sites(column: pd.Series) -> str:
    labels = column.dropna().unique()
    return (
        f"It stacks {len(labels)} stations in {column.name!r}: {listed(labels, 12)}. Choose one, "
        f"as in --where {_choice(column)}, or take them all with --site "
        f"{_quoted(str(column.name))}."
    )


def _choice(column: pd.Series) -> str:
    return _quoted(f"{column.name}={column.dropna().iloc[0]}")


def _quoted(argument: str) -> str:
    return f'"{argument}"' if " " in argument else argument


def _partitioning_column(frame: pd.DataFrame, seconds: Floats) -> str | None:
    """The column of labels that best tells apart the rows which share a time."""
    times = pd.Series(seconds)
    best, most = None, 1.2 * times.nunique()
    for name in sorted(frame, key=lambda name: holds_numbers(frame[name])):
        labels = frame[name].nunique()
        if frame[name].dtype.kind != "f" and 1 < labels <= 1.5 * times.value_counts().max():
            distinct = len(pd.DataFrame({"time": times, "label": frame[name]}).drop_duplicates())
            if distinct > most:
                best, most = name, distinct
    return best
