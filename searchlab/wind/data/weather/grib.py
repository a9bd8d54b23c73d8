"""GRIB 1 and 2, through ecCodes: the fields that matter to wind, at the sites.

It holds one field in memory at a time. Columns get Open-Meteo's names and units, so that a model
can learn from one source and forecast from the other.
"""

import bz2
import re
import shutil
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

import numpy as np
import pandas as pd

from searchlab.exceptions import InputError
from searchlab.support.arrays import Floats
from searchlab.wind.data.formats.table import Table
from searchlab.wind.data.reader import named_errors
from searchlab.wind.data.weather import interpolation
from searchlab.wind.data.weather.places import Places

WIND = re.compile(r"(\d+)?(u|v|si|ws|wdir)")
HIGHEST_WIND = 300
GUSTS = ("gust", "fg10", "10fg", "10fg3", "10fg6", "i10fg", "max_i10fg", "max_10fg")
OTHERS = {
    **dict.fromkeys(GUSTS, ("wind_gusts_10m", 1, 0)),
    **dict.fromkeys(("msl", "prmsl"), ("pressure_msl", 0.01, 0)),
    "2t": ("temperature_2m", 1, -273.15),
    "sp": ("surface_pressure", 0.01, 0),
}
"""By ecCodes's short name: the column, and the factor and offset to its unit."""
KEYS = ["site", "issued", "valid", "member"]
SPREAD_TYPES, DERIVED_MEANS, DERIVED_SPREADS = ("es", "ses"), (0, 1, 6), (2, 4)
"""Values of `dataType` and `derivedForecast`. Other statistics of an ensemble are left out."""
NOT_AMOUNTS = ("probabilityType", "percentileValue")
MISSING = 1e30


def is_grib(head: bytes) -> bool:
    return bool(re.search(rb"GRIB...[\x01\x02]", head, re.DOTALL))


def unpacked(path: Path) -> IO[bytes]:
    """The open file. DWD publishes GRIB packed with bzip2."""
    with path.open("rb") as file:
        is_packed = file.read(3) == b"BZh"
    return bz2.open(path) if is_packed else path.open("rb")


@contextmanager
def _on_disk(path: Path) -> Iterator[IO[bytes]]:
    """ecCodes reads only a real file."""
    with unpacked(path) as file:
        if not isinstance(file, bz2.BZ2File):
            yield file
            return
        with tempfile.TemporaryFile() as copy:
            try:
                shutil.copyfileobj(file, copy)
            except (OSError, EOFError) as error:
                raise InputError(f"It cannot be unpacked ({error}). Download it again.") from None
            copy.seek(0)
            yield copy


def read_grib(files: Sequence[Path], places: Places) -> Table:
    """Together, since some centres keep each field in a file of its own."""
    try:
        import eccodes
    except (ImportError, RuntimeError):
        raise InputError(
            "GRIB needs an extra. In searchlab's folder, run: pip install '.[grib]'"
        ) from None
    reader, rows = _Fields(eccodes, places), list[tuple[Any, ...]]()
    eccodes.codes_grib_multi_support_on()  # NOAA packs u and v into one message.
    try:
        for path in files:
            with named_errors(str(path)):
                rows += reader.rows_of(path)
    finally:
        eccodes.codes_grib_multi_support_off()
    long = pd.DataFrame(rows, columns=[*KEYS, "name", "value"])
    if not long["name"].str.match(r"u\d|wind_speed").any():
        raise InputError(f"{files[0]}: It has no wind within {HIGHEST_WIND} m of the ground.")
    wide = long.groupby([*KEYS, "name"])["value"].first().unstack().rename_axis(columns=None)
    frame = _with_speeds(wide).reset_index()
    for name in ("issued", "valid"):
        frame[name] = pd.to_datetime(frame[name], format="%Y%m%d%H%M")
    units = dict.fromkeys(frame.filter(regex="speed|gusts"), "m/s")
    return Table(frame, str(files[0]), units=units, utc_offset=0, layout={"format": "GRIB"})


def _with_speeds(table: pd.DataFrame) -> pd.DataFrame:
    for height in [name[1:] for name in table.filter(regex=r"^u\d")]:
        if f"v{height}" not in table:
            raise InputError(f"The GRIB files have the wind's u at {height} m, but not its v.")
        turn = table.pop(f"turn{height}")
        u, v = interpolation.towards_east_and_north(
            table.pop(f"u{height}"), table.pop(f"v{height}"), turn
        )
        table[f"wind_speed_{height}m"] = np.hypot(u, v)
        table[f"wind_direction_{height}m"] = np.degrees(np.arctan2(-u, -v)) % 360
    return table.drop(columns=table.filter(regex=r"^v\d").columns)


class _Fields:
    def __init__(self, eccodes: Any, places: Places) -> None:
        self._codes, self._places = eccodes, places
        self._grids: dict[str, dict[str, tuple[interpolation.Stencil, float]]] = {}

    def rows_of(self, path: Path) -> Iterator[tuple[Any, ...]]:
        codes = self._codes
        with _on_disk(path) as file:
            try:
                while (field := codes.codes_grib_new_from_file(file)) is not None:
                    try:
                        yield from self._rows(field)
                    finally:
                        codes.codes_release(field)
            except codes.CodesInternalError as error:
                raise InputError(f"It is not whole GRIB ({error}). Download it again.") from None
            finally:
                codes.codes_grib_multi_support_reset_file(file)

    def _get(self, field: int, key: str, default: Any = None) -> Any:
        is_there = self._codes.codes_is_defined(field, key)
        return self._codes.codes_get(field, key) if is_there else default

    def _column(self, field: int) -> tuple[str, float, float] | None:
        short = self._get(field, "shortName")
        if not (wind := WIND.fullmatch(short)):
            return OTHERS.get(short)
        is_above_ground = self._get(field, "typeOfLevel") == "heightAboveGround"
        height = int(wind[1] or is_above_ground * self._get(field, "level"))
        if not 0 < height <= HIGHEST_WIND:
            return None
        if wind[2] == "wdir":
            return f"wind_direction_{height}m", 1, 0
        return f"{wind[2]}{height}" if wind[2] in "uv" else f"wind_speed_{height}m", 1, 0

    def _rows(self, field: int) -> Iterator[tuple[Any, ...]]:
        if not (column := self._column(field)):
            return
        name, factor, offset = column
        derived = self._get(field, "derivedForecast", DERIVED_MEANS[0])
        is_other = any(self._get(field, key) is not None for key in NOT_AMOUNTS)
        if is_other or derived not in (*DERIVED_MEANS, *DERIVED_SPREADS):
            return
        if self._get(field, "dataType") in SPREAD_TYPES or derived in DERIVED_SPREADS:
            if not name.startswith("wind_speed"):
                return
            name += " spread"
        times = [
            f"{self._get(field, f'{kind}Date')}{self._get(field, f'{kind}Time'):04}"
            for kind in ("data", "validity")
        ]
        grid, member, values = self._grid(field), self._get(field, "number", 0), self._values(field)
        for site, (stencil, turn) in grid.items():
            own = values[stencil.points]
            value = own @ stencil.weights
            if name.startswith("wind_direction"):
                on_circle = np.exp(1j * np.radians(own)) @ stencil.weights
                value = np.degrees(np.angle(on_circle)) % 360
            yield site, *times, member, name, factor * value + offset
            if re.match(r"u\d", name):
                is_turned = bool(self._get(field, "uvRelativeToGrid"))
                yield site, *times, member, f"turn{name[1:]}", turn * is_turned

    def _values(self, field: int) -> Floats:
        """The field in the order of its coordinates, with NaN where it is missing."""
        self._codes.codes_set(field, "missingValue", MISSING)
        values = self._codes.codes_get_values(field)
        if self._get(field, "alternativeRowScanning"):
            rows = values.reshape(-1, self._row_length(field))
            rows[1::2] = rows[1::2, ::-1].copy()
        return np.where(values == MISSING, np.nan, values)

    def _row_length(self, field: int) -> int:
        first, second = ("Ny", "Nj") if self._get(field, "jPointsAreConsecutive") else ("Nx", "Ni")
        return self._get(field, first) or self._get(field, second)

    def _grid(self, field: int) -> dict[str, tuple[interpolation.Stencil, float]]:
        """Each site's stencil, and the turn of the grid's x axis there."""
        if self._get(field, "gridType") == "unstructured_grid":
            raise InputError(
                "Its grid is triangular, as that of DWD's global ICON is, and the coordinates are "
                "in other files. Use a regular-lat-lon product such as ICON-EU, or remap it with "
                "CDO and DWD's grid files."
            )
        if (key := self._get(field, "md5GridSection")) not in self._grids:
            where = [self._codes.codes_get_array(field, k) for k in ("latitudes", "longitudes")]
            stencils = interpolation.stencils(where[0], where[1], self._places)
            self._grids[key] = {n: (s, self._turn(field, where, s)) for n, s in stencils.items()}
        return self._grids[key]

    def _turn(self, field: int, where: list[Any], stencil: interpolation.Stencil) -> float:
        if self._get(field, "gridType").startswith(("regular", "reduced", "mercator")):
            return 0.0
        by_column = self._get(field, "jPointsAreConsecutive")
        norths, easts = (each.reshape(-1, self._row_length(field)) for each in where)
        turn = interpolation.turn_of_axis(norths, easts, stencil)
        if by_column:
            return turn - np.pi / 2 * (1 if self._get(field, "jScansPositively") else -1)
        return turn + np.pi * self._get(field, "iScansNegatively", 0)
