"""The little about particular formats that cannot be inferred from a file."""

import pandas as pd

from searchlab.data.table import Table

SONDA_COLUMNS = (
    *("global irradiance", "direct irradiance", "diffuse irradiance", "longwave irradiance"),
    *("PAR", "illuminance", "temperature", "humidity", "pressure", "rain"),
    *("wind speed (m/s)", "wind direction"),
)
SONDA_CODES = (3333.0, -5555.0)
NDBC_CODES = {
    **dict.fromkeys(("WSPD", "GST", "WVHT", "DPD", "APD", "VIS", "TIDE"), (99.0,)),
    **dict.fromkeys(("WDIR", "GDR", "MWD", "ATMP", "WTMP", "DEWP"), (999.0,)),
    **dict.fromkeys(("PRES", "BAR", "GTIME"), (9999.0,)),
}


def recognise(table: Table) -> None:
    """Names the columns and the missing-value codes of a format that it knows."""
    frame = table.frame
    if not table.named and _is_sonda(frame):
        stamp = ["timestamp"] * (frame.shape[1] - 16)
        frame.columns = ["station", "year", "day of year", *stamp, "minute", *SONDA_COLUMNS]
        table.named, table.codes = True, dict.fromkeys(SONDA_COLUMNS, SONDA_CODES)
        table.layout["publisher"] = "INPE SONDA, whose columns are known by position"
    elif {"MM", "DD", "hh", "WSPD"} <= set(frame.columns):
        table.codes = dict(NDBC_CODES)
        table.layout["publisher"] = "NOAA NDBC, which writes 99, 999 or 9999 for missing"


def _is_sonda(frame: pd.DataFrame) -> bool:
    """Station, year, day of year, perhaps a timestamp, minute of the day, and twelve readings."""
    if frame.shape[1] not in (16, 17):
        return False
    head = frame.head(2000).iloc[:, [0, 1, 2, -13]].apply(pd.to_numeric, errors="coerce")
    station, year, day, minute = (head[name] for name in head)
    return bool(
        station.nunique() == 1
        and year.between(1990, 2100).all()
        and day.between(1, 366).all()
        and minute.between(0, 1440).all()
        and minute.diff().median() == 1
    )
