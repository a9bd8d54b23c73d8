"""What a user can say about a file. Everything left out is inferred."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import timedelta
from typing import Any

import pandas as pd

from searchlab.exceptions import InputError, unknown_name
from searchlab.options.checks import seconds_in, whole_number
from searchlab.options.declaring import COMMON, Option, checked, declared

READING, SITES = "Reading the data", "Sites and weather"
DATE_ORDERS = ("day-first", "month-first", "year-first")
STAMPS = ("start", "end", "instant")
ALTERNATIVES = ({"site", "site_columns"}, {"lead", "valid"})


def text(value: Any) -> str:
    if isinstance(value, timedelta):
        return f"{value.total_seconds():f}s" if value else "0s"
    return str(value)


def _texts(value: Any) -> tuple[str, ...]:
    if isinstance(value, Mapping):
        return tuple(f"{column}={wanted}" for column, wanted in value.items())
    return tuple(map(str, value if isinstance(value, list | tuple) else [value]))


def _one(heading: str, value: str, explanation: str) -> Any:
    return Option(heading, value, explanation, text).field()


def _several(heading: str, value: str, explanation: str) -> Any:
    return Option(heading, value, explanation, _texts, "repeated").field(())


@dataclass(frozen=True, kw_only=True)
class SeriesOptions:
    target: str | None = _one(COMMON, "COLUMN", "The column to forecast, by name or number.")
    time: tuple[str, ...] = _several(
        READING, "COLUMNS", "The column or columns that hold the time."
    )
    where: tuple[str, ...] = _several(
        READING, "COLUMN=VALUE", "Keep these rows only, such as one station's."
    )
    resample: str | None = _one(READING, "STEP", "Average to a coarser step, such as 1h.")
    stamps: str | None = _one(
        READING, "WHICH", "What a reading's time marks: its period's start or end. [start]"
    )
    step: str | None = _one(READING, "STEP", "The time between rows, for a file without times.")
    start: str | None = _one(READING, "DATE", "The first day to use.")
    end: str | None = _one(READING, "DATE", "The last day to use.")
    timezone: str | None = _one(READING, "ZONE", "The zone of local times, such as America/Recife.")
    date_order: str | None = _one(READING, "ORDER", "day-first, month-first or year-first.")
    time_format: str | None = _one(READING, "FORMAT", "A strftime pattern for unusual times.")
    twelve_hour: bool = Option(
        READING, "", "Times lack AM and PM, and each day's rows are in order."
    ).field(False)
    missing: tuple[str, ...] = _several(READING, "CODE", "A further code for a missing value.")
    sheet: str | None = _one(
        READING, "NAME", "A workbook's sheet, a JSON table's key, or a text table's number."
    )
    encoding: str | None = _one(READING, "NAME", "The text's encoding.")
    separator: str | None = _one(READING, "CHAR", "The field separator: a character, tab or space.")
    decimal: str | None = _one(READING, "MARK", "The decimal mark: . or ,")
    header: int | None = Option(
        READING, "LINE", "The header's line, from 1; 0 for none.", whole_number(0)
    ).field()


@dataclass(frozen=True, kw_only=True)
class InputFiles:
    """Files beside the data. Of these, a model keeps only the new sites."""

    weather: Any = Option(
        COMMON, "FILE", "Weather runs: a file, folder or table for each provider.", None, "repeated"
    ).field()
    outages: Any = Option(
        COMMON,
        "FILE",
        "Outages: start, end, available; perhaps site, announced, kind, id and status.",
    ).field()
    new_sites: Any = Option(
        SITES, "FILE", "site,capacity of farms with few measurements or none; 0 retires one."
    ).field()
    vendor: Any = Option(
        SITES, "FILE", "A vendor's forecasts of the target, as issued.", None, "repeated"
    ).field()


@dataclass(frozen=True, kw_only=True)
class ReadOptions(SeriesOptions):
    site: str | None = _one(
        SITES, "COLUMN", "The column that names each row's site, in a long table."
    )
    site_columns: tuple[str, ...] = _several(
        SITES, "A,B|all", "The columns that are sites, in a wide table."
    )
    issued: str | None = _one(SITES, "COLUMN", "The weather's column of issue times. [by its name]")
    lead: str | None = _one(SITES, "COLUMN", "The weather's column of hours since the issue time.")
    valid: str | None = _one(SITES, "COLUMN", "Or its column of the times that are forecast.")
    weather_delay: str | None = _one(
        SITES, "TIME", "How long a run takes to arrive. [as its file says, or 0h]"
    )
    weather_timezone: str | None = _one(
        SITES, "ZONE", "The zone of weather times that have no offset. [the data's]"
    )
    coordinates: tuple[str, ...] = _several(
        SITES, "FILE", "For gridded weather: site, latitude and longitude; or LATITUDE,LONGITUDE."
    )

    def __post_init__(self) -> None:
        if self.date_order not in (None, *DATE_ORDERS):
            raise unknown_name("date order", self.date_order, DATE_ORDERS)
        if self.stamps not in (None, *STAMPS):
            raise unknown_name("value of --stamps", self.stamps, STAMPS)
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
        return delay_in_seconds(self.weather_delay, "--weather-delay")

    def overridden(self, given: Mapping[str, Any]) -> "ReadOptions":
        """With these options instead. One of a pair of alternatives also replaces the other."""
        pairs = [pair for pair in ALTERNATIVES if given.keys() & pair]
        return replace(
            self, **{n: getattr(ReadOptions, n) for pair in pairs for n in pair} | {**given}
        )

    @classmethod
    def cleaned(cls, given: Mapping[str, Any]) -> dict[str, Any]:
        """The options that were really given, in the types of the fields."""
        for name in given.keys() - declared(cls).keys():
            raise unknown_name("reading option", name, declared(cls))
        return {name: value for name, value in checked(given, cls).items() if value != ()}


def duration(text: str, option: str) -> pd.Timedelta:
    return pd.Timedelta(seconds=seconds_in(text, option))


def delay_in_seconds(text: str | None, option: str) -> float:
    """A duration that may also be zero."""
    return 0.0 if not text or re.fullmatch(r"0+\s*[a-z]*", text) else seconds_in(text, option)


def moment(text: str, option: str) -> pd.Timestamp:
    try:
        return pd.to_datetime([text], format="ISO8601")[0]
    except ValueError:
        raise InputError(
            f"Write {option} as 2024-01-31 or 2024-01-31T12:00, not {text!r}."
        ) from None
