"""From a file, folder or table of weather to its tables."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from searchlab.exceptions import InputError
from searchlab.wind.data.formats.netcdf import SIGNATURES
from searchlab.wind.data.formats.table import Table
from searchlab.wind.data.options import ReadOptions
from searchlab.wind.data.reader import named_errors, read_tables
from searchlab.wind.data.weather.grib import is_grib, read_grib, unpacked
from searchlab.wind.data.weather.netcdf_grids import read_netcdf_grid
from searchlab.wind.data.weather.places import Places
from searchlab.wind.data.weather.rows import time_columns

BESIDE_THE_DATA = (".idx", ".index", ".lock", ".md", ".csv.json", ".sha256", ".md5")


def weather_tables(source: Any, options: ReadOptions, places: Places) -> list[Table]:
    """Grids are interpolated to `places`, and get a column `site`."""
    if not isinstance(source, str | os.PathLike):
        return read_tables([source], options)
    heads = {path: _head(path) for path in files_in(Path(source).expanduser())}
    if not heads:
        raise InputError(f"{source}: The folder is empty.")
    gribs, tables = [path for path, head in heads.items() if is_grib(head)], []
    if gribs and not places:
        raise InputError(
            f"{source}: It is GRIB, so it needs --coordinates: a file with site, latitude and "
            "longitude, or for one series LATITUDE,LONGITUDE."
        )
    for path, head in heads.items():
        if places and head.startswith(SIGNATURES):
            with named_errors(str(path)):
                if table := read_netcdf_grid(path, head, places):
                    tables.append(table)
                    continue
        tables += read_tables([path], options) if path not in gribs else []
    return tables + ([read_grib(gribs, places)] if gribs else [])


def gridded_runs(sources: Sequence[Any], places: Places) -> pd.DataFrame:
    """As one table, with the columns of a download."""
    frames = []
    for table in (t for source in sources for t in weather_tables(source, ReadOptions(), places)):
        issued, lead, valid = time_columns(table, ReadOptions())
        frame = table.frame
        if table.layout["format"] not in ("GRIB", "NetCDF") or "site" not in frame or not issued:
            raise InputError(f"{table.source}: It is not a grid of runs, each with its issue time.")
        hours = frame[lead] if lead else (frame[valid] - frame[issued]) / pd.Timedelta(hours=1)
        values = frame.drop(
            columns=["site", issued, *filter(None, [lead]), *frame.select_dtypes("datetime")]
        )
        units = {n: f"{n} ({u})" for n, u in table.units.items() if u not in ("", "m/s")}
        keys = frame[["site"]].assign(
            issued=frame[issued].dt.strftime("%Y-%m-%dT%H:%MZ"), lead=hours
        )
        frames.append(keys.join(values.rename(columns=units).round(4)))
    return pd.concat(frames, ignore_index=True)


def files_in(path: Path) -> list[Path]:
    """The file, or the files of weather in the folder."""
    if not path.is_dir():
        return [path]
    return [
        each
        for each in sorted(path.rglob("*"))
        if each.is_file()
        and not each.name.startswith(".")
        and not each.name.endswith(BESIDE_THE_DATA)
    ]


def _head(path: Path) -> bytes:
    try:
        with unpacked(path) as file:
            return file.read(200)
    except (OSError, EOFError):
        return b""  # The general reader says what is wrong with it.
