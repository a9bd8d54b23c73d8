"""What a user can say about a file. Everything left out is inferred."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from typing import Any

import pandas as pd

from searchlab.exceptions import InputError, unknown_name

DATE_ORDERS = ("day-first", "month-first", "year-first")
ALTERNATIVES = ({"site", "site_columns"}, {"lead", "valid"})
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
    site: str | None = None
    site_columns: tuple[str, ...] = ()
    issued: str | None = None
    lead: str | None = None
    valid: str | None = None
    weather_delay: str | None = None
    weather_timezone: str | None = None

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
        if self.site and self.site_columns:
            raise InputError(
                "Give --site for a long table or --site-columns for a wide one, not both."
            )
        if self.lead and self.valid:
            raise InputError("Give the weather's --lead or its --valid time, not both.")
        assert self.delay_seconds >= 0

    @property
    def delay_seconds(self) -> float:
        """How long after its issue time a weather run arrives."""
        if not self.weather_delay or re.fullmatch(r"0+\s*[a-z]*", self.weather_delay):
            return 0.0
        return duration(self.weather_delay, "--weather-delay").total_seconds()

    def overridden(self, given: Mapping[str, Any]) -> "ReadOptions":
        """With these options instead. One of a pair of alternatives also replaces the other."""
        pairs = [pair for pair in ALTERNATIVES if given.keys() & pair]
        return replace(
            self, **{n: getattr(ReadOptions, n) for pair in pairs for n in pair} | {**given}
        )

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
            if name in ("time", "where", "missing", "site_columns"):
                value = tuple(map(str, value if isinstance(value, list | tuple) else [value]))
            elif isinstance(value, pd.Timedelta):
                value = f"{value.total_seconds():f}s" if value else "0s"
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
