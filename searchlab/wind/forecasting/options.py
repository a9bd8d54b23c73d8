"""The options of a forecast."""

import re
from dataclasses import dataclass
from typing import Any

from searchlab.options.checks import as_list
from searchlab.options.declaring import COMMON, Option
from searchlab.wind.data.options import InputFiles, ReadOptions, delay_in_seconds, text
from searchlab.wind.notices import checked_codes

STRICT = Option(COMMON, "", "Refuse data that would draw a warning.")
TIMING = "Issuing and delivering"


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
