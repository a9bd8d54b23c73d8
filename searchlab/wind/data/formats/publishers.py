"""What cannot be inferred about particular publishers' files, declared one publisher at a time.

To add one, add an entry to PUBLISHERS, and an invented file to tests/wind/data/test_publishers.py.
"""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

import pandas as pd

from searchlab.wind.data.formats.table import Table, distinct_names


@dataclass(frozen=True, kw_only=True)
class Publisher:
    name: str
    starts_with: str | None = None
    """A pattern for the start of its text. Otherwise, `fits` tells its tables."""
    fits: Callable[[Table], bool] = lambda table: False
    title_lines: int = 0
    columns: Mapping[int, str] = field(default_factory=dict)
    """Names by position, from 0 or back from -1, for files without a header."""
    codes: Mapping[str, tuple[float, ...]] = field(default_factory=dict)
    """Numbers that mean `missing`, by column."""
    step: str | None = None
    """For files without times."""
    stamps: str | None = None
    """Which end of its period a reading's time marks, where the publisher says so."""
    repair: Callable[[pd.DataFrame], pd.DataFrame] | None = None


def _is_sonda(table: Table) -> bool:
    """Station, year, day of year, perhaps a timestamp, minute of the day, and twelve readings."""
    if table.named or table.frame.shape[1] not in (16, 17):
        return False
    head = table.frame.head(2000).iloc[:, [0, 1, 2, -13]].apply(pd.to_numeric, errors="coerce")
    station, year, day, minute = (head[name] for name in head)
    return bool(
        station.nunique() == 1
        and year.between(1990, 2100).all()
        and day.between(1, 366).all()
        and minute.between(0, 1440).all()
        and minute.diff().median() == 1
    )


def _epw_clock(frame: pd.DataFrame) -> pd.DataFrame:
    """Hour 1 is the hour that ends at 01:00, and its minute is 60, or 0, when it is whole."""
    minutes = 60 * (frame["hour"] - 1) + frame["minute"].replace(0, 60)
    return frame.assign(hour=minutes // 60, minute=minutes % 60)


SONDA_READINGS = (
    *("global irradiance", "direct irradiance", "diffuse irradiance", "longwave irradiance"),
    *("PAR", "illuminance", "temperature", "humidity", "pressure", "rain"),
    *("wind speed (m/s)", "wind direction"),
)

PUBLISHERS = (
    Publisher(
        name="INPE SONDA",
        fits=_is_sonda,
        columns=dict(enumerate(("station", "year", "day of year", "timestamp")))
        | dict(enumerate(("minute", *SONDA_READINGS), start=-13)),
        codes=dict.fromkeys(SONDA_READINGS, (3333.0, -5555.0)),
    ),
    Publisher(
        name="NOAA NDBC",
        fits=lambda table: {"MM", "DD", "hh", "WSPD"} <= set(table.frame.columns),
        codes=dict.fromkeys(("WSPD", "GST", "WVHT", "DPD", "APD", "VIS", "TIDE"), (99.0,))
        | dict.fromkeys(("WDIR", "GDR", "MWD", "ATMP", "WTMP", "DEWP"), (999.0,))
        | dict.fromkeys(("PRES", "BAR", "GTIME"), (9999.0,)),
    ),
    Publisher(
        name="EnergyPlus EPW",
        starts_with=r"LOCATION,.*\nDESIGN CONDITIONS,",
        title_lines=8,
        columns=dict(enumerate(("year", "month", "day", "hour", "minute", "source flags")))
        | {6: "temperature", 7: "dew point temperature", 8: "humidity", 9: "pressure"}
        | {13: "global irradiance", 20: "wind direction", 21: "wind speed (m/s)"},
        codes={"temperature": (99.9,), "dew point temperature": (99.9,), "humidity": (999.0,)}
        | {"pressure": (999999.0,), "global irradiance": (9999.0,)},
        stamps="end",
        repair=_epw_clock,
    ),
    Publisher(
        name="NREL SAM wind resource (.srw)",
        starts_with=r"(.*\n){2}(?i:((temperature|pressure|direction|speed),){3}.*\n.*\n\d.*\n)",
        title_lines=2,
        step="1h",
    ),
)


def by_text(head: Sequence[str]) -> Publisher | None:
    text = "\n".join(head) + "\n"
    return next((p for p in PUBLISHERS if p.starts_with and re.match(p.starts_with, text)), None)


def recognise(table: Table, publisher: Publisher | None = None) -> None:
    """Applies a publisher's declaration to the table: that of `publisher`, or of one that fits."""
    publisher = publisher or next((each for each in PUBLISHERS if each.fits(table)), None)
    if publisher is None:
        return
    if publisher.columns:
        width = table.frame.shape[1]
        names = {place % width: name for place, name in publisher.columns.items() if place < width}
        table.frame.columns = distinct_names([names.get(k, "") for k in range(width)], width)
        table.named = True
    if publisher.repair:
        table.frame = publisher.repair(table.frame)
    table.codes, table.step = dict(publisher.codes), publisher.step
    table.layout["publisher"] = publisher.name
    table.stamps = publisher.stamps
