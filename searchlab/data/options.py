"""What a user can say about a file. Everything left out is inferred."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any

import pandas as pd

from searchlab.exceptions import InputError, unknown_name

DATE_ORDERS = ("day-first", "month-first", "year-first")
DURATION_UNITS = {"s": 1, "m": 60, "t": 60, "h": 3600, "d": 86400, "w": 604800}


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    target: str | None = None
    time: tuple[str, ...] = ()
    where: tuple[str, ...] = ()
    resample: str | None = None
    step: str | None = None
    start: str | None = None
    end: str | None = None
    timezone: str | None = None
    date_order: str | None = None
    time_format: str | None = None
    twelve_hour: bool = False
    missing: tuple[str, ...] = ()
    sheet: str | None = None
    encoding: str | None = None
    separator: str | None = None
    decimal: str | None = None
    header: int | None = None

    def __post_init__(self) -> None:
        if self.date_order not in (None, *DATE_ORDERS):
            raise unknown_name("date order", self.date_order, DATE_ORDERS)
        if self.decimal not in (None, ".", ","):
            raise unknown_name("decimal mark", self.decimal, (".", ","))
        for condition in self.where:
            if "=" not in condition:
                raise InputError(f"Write --where as COLUMN=VALUE, not {condition!r}.")
        for name in ("resample", "step"):
            if getattr(self, name):
                duration(getattr(self, name), f"--{name}")

    @classmethod
    def names(cls) -> list[str]:
        return [each.name for each in fields(cls)]

    @classmethod
    def cleaned(cls, given: Mapping[str, Any]) -> dict[str, Any]:
        """The options that were really given, in the types of the fields."""
        cleaned: dict[str, Any] = {}
        for name, value in given.items():
            if name not in cls.names():
                raise unknown_name("reading option", name, cls.names())
            if value is None or value == ():
                continue
            if isinstance(value, Mapping):
                value = [f"{column}={wanted}" for column, wanted in value.items()]
            if name in ("time", "where", "missing"):
                value = tuple(map(str, value if isinstance(value, list | tuple) else [value]))
            elif isinstance(value, pd.Timedelta):
                value = f"{value.total_seconds():f}s"
            elif name not in ("header", "twelve_hour"):
                value = str(value)
            cleaned[name] = value
        return cleaned


def duration(text: str, option: str) -> pd.Timedelta:
    """`90s`, `10min`, `1h`, `1d` or `1w`."""
    units = "s|secs?|seconds?|m|t|mins?|minutes?|h|hrs?|hours?|d|days?|w|weeks?"
    match = re.fullmatch(rf"(\d+\.?\d*)?\s*({units})", text.strip().lower())
    if not match or text.strip().endswith("M") or float(match[1] or 1) == 0:
        raise InputError(f"{option} takes a duration such as 10min, 1h or 1d, not {text!r}.")
    return pd.Timedelta(seconds=float(match[1] or 1) * DURATION_UNITS[match[2][0]])
