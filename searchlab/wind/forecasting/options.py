"""The options of a forecast."""

import math
import os
import re
from dataclasses import dataclass
from typing import Any

import pandas as pd

from searchlab.options import checks
from searchlab.options.checks import as_list
from searchlab.options.declaring import COMMON, Option
from searchlab.wind.data.options import InputFiles, ReadOptions, delay_in_seconds, text
from searchlab.wind.notices import checked_codes

STRICT = Option(COMMON, "", "Refuse data that would draw a warning.")
TIMING, SELLING = "Issuing and delivering", "Selling on a market"


def _parts(value: Any) -> list[str]:
    return [part for each in as_list(value) for part in as_list(str(each))]


def times_of_day(value: Any) -> tuple[str, ...]:
    found = [re.fullmatch(r"([01]?\d|2[0-3]):([0-5]\d)(:00)?", part) for part in _parts(value)]
    if not all(found):
        raise ValueError("local times of day, as in 09:00 or 09:00,15:00")
    return tuple(sorted({f"{int(each[1]):02}:{each[2]}" for each in found if each}))


def _days(value: Any) -> tuple[str, ...]:
    found = [re.fullmatch(r"D(?:\+(\d\d?))?", part.upper()) for part in _parts(value)]
    if not all(found):
        raise ValueError("days counted from the issue day, as in D+1 or D+0,D+1")
    return tuple(f"D+{day}" for day in sorted({int(each[1] or 0) for each in found if each}))


def _codes(value: Any) -> tuple[str, ...]:
    return checked_codes(_parts(value))


def _delay(value: Any) -> str:
    delay_in_seconds(text(value), "--data-delay")
    return text(value)


def _market_step(value: Any) -> str:
    seconds = checks.seconds_in(text(value), "--deliver-step")
    if seconds % 60 or 3600 % seconds:
        raise ValueError("a number of minutes that divides an hour, such as 15min or 1h")
    return text(value)


def _penalties(value: Any) -> Any:
    """Two costs, or else a file or a table."""
    if isinstance(value, os.PathLike | pd.DataFrame):
        return value
    try:
        costs = tuple(map(float, _parts(value)))
    except ValueError:
        if isinstance(value, str):
            return value
        costs = ()
    if len(costs) != 2 or min(costs) < 0 or not 0 < sum(costs) < math.inf:
        raise ValueError("two costs from 0 up, as in 30,10, or a file with time,short,long")
    return costs


def levels(value: Any) -> tuple[float, ...]:
    parts: list[Any] = []
    for part in as_list(value):
        span = re.fullmatch(r"(\d{1,3})\s*-\s*(\d{1,3})", str(part))
        parts += range(int(span[1]), int(span[2]) + 1) if span else [part]
    found = sorted(set(map(checks.number(0, 100), parts)))
    if not found:
        raise ValueError("levels in per cent, as in 10,50,90 or 1-99")
    return tuple(level / 100 if found[-1] >= 1 else level for level in found)


@dataclass(frozen=True, kw_only=True)
class MarketOptions:
    """The options that say how a forecast is sold. A model keeps all but a table of penalties."""

    deliver_step: str | None = Option(
        SELLING, "STEP", "The market's step, such as 15min. [the data's]", _market_step
    ).field()
    energy: bool | None = Option(
        SELLING, "", "Multiply by each period's hours: MW to MWh.", checks.switch, "on or off"
    ).field()
    penalties: Any = Option(
        SELLING,
        "SHORT,LONG",
        "The costs of a missing unit and of a surplus one, or a file with time,short,long. They "
        "add the column bid.",
        _penalties,
    ).field()

    @property
    def has_table(self) -> bool:
        """Whether the penalties are given by time."""
        return not isinstance(self.penalties, tuple | None)


@dataclass(frozen=True, kw_only=True)
class DeliveryOptions(MarketOptions):
    quantiles: tuple[float, ...] = Option(
        COMMON, "LEVELS", "In per cent: 5,50,95 or 1-99. [the model's]", levels
    ).field(())


@dataclass(frozen=True, kw_only=True)
class TimingOptions:
    """The options that say when forecasts are issued. A model keeps all but `now`."""

    issue_at: tuple[str, ...] = Option(
        TIMING, "HH:MM", "The local times at which forecasts are due.", times_of_day, "repeated"
    ).field(())
    deliver: tuple[str, ...] = Option(
        TIMING, "DAYS", "The local days that each covers: D+1 or D+0,D+1. [D+1]", _days
    ).field(())
    data_delay: str | None = Option(
        TIMING, "TIME", "How long after its stamp a measurement is known. [0h]", _delay
    ).field()
    now: str | None = Option(
        TIMING, "TIME", "Replay this moment, and see only what was known then.", str
    ).field()

    @property
    def delay_seconds(self) -> float:
        return delay_in_seconds(self.data_delay, "--data-delay")


@dataclass(frozen=True, kw_only=True)
class ForecastOptions(TimingOptions):
    origin: Any = Option(
        COMMON, "TIME", "Use only what was known at this time. [the data's end]"
    ).field()
    strict: bool = STRICT.field(False)
    ignore: tuple[str, ...] = Option(
        COMMON, "CODE", "Do not warn of notices with this code.", _codes, "repeated"
    ).field(())


FORECAST_OPTIONS = (ForecastOptions, InputFiles, ReadOptions)
