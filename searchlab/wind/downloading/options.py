"""What to download."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from searchlab.exceptions import InputError
from searchlab.options import checks
from searchlab.options.declaring import COMMON, Option, parsed, refuse_unknown
from searchlab.wind.data.options import moment

RUNS = "Which runs"
USUAL_VARIABLES = (
    *("wind_speed_10m", "wind_direction_10m", "wind_speed_100m", "wind_direction_100m"),
    *("wind_gusts_10m", "temperature_2m", "surface_pressure"),
)
LONGEST_LEAD = 16 * 24 - 1
REGIONAL = re.compile(
    r"icon_(d2|eu)|arome|hrrr|nbm|nam_|harmonie|metno|hrdps|jma_msm|ukmo_uk|icon_2i|icon_ch"
)
DELAYS = {"ecmwf_ifs": 6.0}
REGIONAL_DELAY, OTHER_DELAY = 3.0, 8.0
"""The hours until a run is served. A model that is not known gets those of the slowest known."""


def _names(value: Any) -> tuple[str, ...]:
    names = tuple(dict.fromkeys(map(str, checks.as_list(value))))
    if not names or not all(re.fullmatch(r"[a-z]\w*", name) for name in names):
        raise ValueError("Open-Meteo's names, with commas between them")
    return names


def _cycles(value: Any) -> tuple[int, ...]:
    hours = [str(each) for each in checks.as_list(value)]
    if not hours or not all(hour.isdecimal() and int(hour) < 24 for hour in hours):
        raise ValueError("hours of the day in UTC, as in 0,12")
    return tuple(sorted(set(map(int, hours))))


def _leads(value: Any) -> tuple[int, int]:
    match = re.fullmatch(r"(?:(\d+)-)?(\d+)h?", str(value))
    if not match or not int(match[1] or 0) < int(match[2]) <= LONGEST_LEAD:
        raise ValueError(f"hours up to {LONGEST_LEAD}, as in 72 or 12-48")
    return int(match[1] or 0), int(match[2])


def _date(value: Any) -> str:
    moment(str(value), "--start and --end")
    return str(value)


def _url(value: Any) -> str:
    if not re.fullmatch(r"https?://[^\s/@]+(/\S*)?", str(value)):
        # The value is not repeated, since it may hold a key.
        raise InputError("--url must be an address that begins with http:// or https://.")
    return str(value)


@dataclass(frozen=True, kw_only=True)
class DownloadOptions:
    out: str = Option(COMMON, "FILE", "The CSV file to write or continue.", checks.path).field("")
    start: str | None = Option(COMMON, "DATE", "The first day, in UTC.", _date).field()
    end: str | None = Option(COMMON, "DATE", "The last day. [the newest run]", _date).field()
    url: str | None = Option(COMMON, "URL", "Another endpoint than Open-Meteo's.", _url).field()
    limits: bool = Option(
        COMMON, "", "Keep to the free limits. [unless there is a key]", checks.switch, "on or off"
    ).field()
    models: tuple[str, ...] = Option(
        RUNS, "A,B", "Weather models; each becomes a provider. [ecmwf_ifs]", _names
    ).field(("ecmwf_ifs",))
    variables: tuple[str, ...] = Option(
        RUNS, "A,B", "[the wind at 10 and 100 m, gusts, temperature and pressure]", _names
    ).field(USUAL_VARIABLES)
    cycles: tuple[int, ...] = Option(
        RUNS, "HOURS", "The runs' hours of the day, in UTC. [0,6,12,18]", _cycles
    ).field((0, 6, 12, 18))
    leads: tuple[int, int] = Option(RUNS, "HOURS", "Up to 72, or 12-48. [72]", _leads).field(
        (0, 72)
    )
    delay: float | None = Option(
        RUNS, "HOURS", "From a run's time until it is served. [by model]", checks.number(-1e-9)
    ).field()
    cell: str | None = Option(
        RUNS,
        "WHICH",
        "The grid cell to take: nearest, sea or land. [nearest]",
        checks.one_of("nearest", "sea", "land"),
    ).field()

    def delay_of(self, model: str) -> float:
        usual = DELAYS.get(model, REGIONAL_DELAY if REGIONAL.search(model) else OTHER_DELAY)
        return usual if self.delay is None else self.delay


@dataclass(frozen=True, kw_only=True)
class Download:
    sites: Any
    """A file or table with the columns site, latitude and longitude."""
    options: DownloadOptions

    @classmethod
    def of(cls, sites: Any, given: dict[str, Any]) -> "Download":
        refuse_unknown(given, DownloadOptions)
        return cls(sites=sites, options=parsed(given, DownloadOptions))

    @classmethod
    def of_job(cls, table: Any, folder: Path, weather: Sequence[Path]) -> "Download":
        """From a job's `[download]`. By default it continues the job's first weather file."""
        if not isinstance(table, dict) or not isinstance(table.get("sites"), str):
            raise InputError("[download] needs `sites`, the file of the sites' coordinates.")
        asked = cls.of(folder / table["sites"], {k: v for k, v in table.items() if k != "sites"})
        out = folder / (asked.options.out or next(iter(weather), "weather.csv"))
        return replace(asked, options=replace(asked.options, out=str(out)))
