"""The checks that many options share."""

import math
import os
import re
from collections.abc import Iterable
from datetime import timedelta
from typing import Any

from searchlab.exceptions import InputError
from searchlab.options.declaring import Check

DURATION_UNITS = {"s": 1, "m": 60, "t": 60, "h": 3600, "d": 86400, "w": 604800}


def as_list(value: Any) -> list[Any]:
    if isinstance(value, str):
        return [part.strip() for part in value.split(",") if part.strip()]
    return list(value) if isinstance(value, Iterable) and not hasattr(value, "fit") else [value]


def whole_number(least: int) -> Check:
    def checked(value: Any) -> int:
        if not re.fullmatch(r"\d+", str(value)) or int(value) < least:
            raise ValueError(f"a whole number, {least} or more")
        return int(value)

    return checked


def number(above: float = -math.inf, below: float = math.inf) -> Check:
    def checked(value: Any) -> float:
        try:
            if above < float(value) < below:
                return float(value)
        except (TypeError, ValueError):
            pass
        limits = f" above {above:g}" * (above > -math.inf) + f" and below {below:g}" * (
            below < math.inf
        )
        raise ValueError(f"a number{limits}")

    return checked


def one_of(*options: str) -> Check:
    def checked(value: Any) -> str:
        if value not in options:
            raise ValueError(" or ".join(options))
        return value

    return checked


def of_type(kind: Any, wanted: str) -> Check:
    def checked(value: Any) -> Any:
        if not isinstance(value, kind):
            raise ValueError(wanted)
        return os.fspath(value) if isinstance(value, os.PathLike) else value

    return checked


switch = of_type(bool, "true or false")
name = of_type(str, "a name")
path = of_type(str | os.PathLike, "text")


def names(value: Any) -> tuple[str, ...]:
    """One text is kept whole: a column's name may hold commas, which only the data can tell."""
    return (value,) if isinstance(value, str) else tuple(map(str, as_list(value)))


def folder(value: Any) -> str:
    return of_type(str | os.PathLike, "a run or its folder")(getattr(value, "folder", value))


def seconds(value: Any) -> float:
    if isinstance(value, timedelta):
        return value.total_seconds()
    is_duration = isinstance(value, str) and value[-1:].isalpha()
    return seconds_in(value, "A time limit") if is_duration else number(0)(value)


def seconds_in(text: str, option: str) -> float:
    """Of `90s`, `10min`, `1h`, `1d` or `1w`."""
    units = "s|secs?|seconds?|m|t|mins?|minutes?|h|hrs?|hours?|d|days?|w|weeks?"
    match = re.fullmatch(rf"(\d+\.?\d*)?\s*({units})", text.strip().lower())
    if not match or text.strip().endswith("M") or float(match[1] or 1) == 0:
        raise InputError(f"{option} takes a duration such as 10min, 1h or 1d, not {text!r}.")
    return float(match[1] or 1) * DURATION_UNITS[match[2][0]]
