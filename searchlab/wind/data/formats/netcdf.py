"""NetCDF, through xarray: one point of a grid, with its times or its runs and steps."""

import io
import re
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from searchlab.exceptions import InputError
from searchlab.support.wording import listed
from searchlab.wind.data.columns import find_column, unit_of
from searchlab.wind.data.formats.table import Table
from searchlab.wind.data.options import ReadOptions
from searchlab.wind.notices import Notice

SIGNATURES = (b"CDF\x01", b"CDF\x02", b"\x89HDF")
MEMBER = re.compile(r"(ens(emble)?[ _])?(member|number)|reali[sz]ation|ensemble")
OTHER_NAMES = {"lat": "latitude", "lon": "longitude", "latitude": "lat", "longitude": "lon"}


def opened(source: Path | io.BytesIO, head: bytes) -> Any:
    """A dataset whose values are read only when they are asked for."""
    try:
        import xarray

        engine: Any = "scipy" if head.startswith(b"CDF") else "h5netcdf"
        return xarray.open_dataset(source, engine=engine, decode_timedelta=True)
    except ImportError:
        raise InputError(
            "NetCDF needs an extra. In searchlab's folder, run: pip install '.[netcdf]'"
        ) from None
    except (OSError, ValueError, TypeError) as error:
        raise InputError(f"It is not readable NetCDF ({error}). Download it again.") from None


def units_of(data: Any) -> dict[str, str]:
    return {str(n): unit_of(v.attrs.get("units", "").replace("**", "")) for n, v in data.items()}


def read_netcdf(content: bytes, options: ReadOptions) -> Table:
    with opened(io.BytesIO(content), content) as data:
        timed = [
            name
            for name in data.dims
            if data[name].dtype.kind in "Mm" or name in (options.lead, "lead")
        ]
        data = data[
            [
                name
                for name, own in data.data_vars.items()
                if set(own.dims) & set(timed) and "bnds" not in str(name)
            ]
        ]
        if not data.data_vars:
            raise InputError("No variable of this NetCDF file runs along a time that can be read.")
        point, chosen, notes = _at_point(data, options, timed)
        frame = point.reset_coords(drop=True).to_dataframe().reset_index()
    for name in frame.select_dtypes("timedelta"):
        frame[name] = frame[name] / pd.Timedelta(hours=1)
    units = units_of(point)
    return Table(frame.assign(**chosen), units=units, layout={"format": "NetCDF"}, warnings=notes)


def _at_point(
    data: Any, options: ReadOptions, timed: list[Any]
) -> tuple[Any, dict[str, str], list[Notice]]:
    """Without its other dimensions; the conditions of --where that chose the point; and a note."""
    asked = {}
    for name, _, value in (condition.partition("=") for condition in options.where):
        coordinate = _coordinate(data, name.strip())
        if coordinate and not set(data[coordinate].dims) & set(timed):
            asked[coordinate] = name.strip(), value.strip()
    distance: Any = sum(
        (_distance(data[name], value) for name, (_, value) in asked.items()), np.float64(0)
    )
    point = data.isel(distance.argmin(distance.dims)) if getattr(distance, "dims", ()) else data
    where = ", ".join(
        f"{name}={point[name].item():g}" for name in asked if point[name].dtype.kind in "fiu"
    )
    notes = [Notice("nearest_point", f"The nearest point was taken: {where}.")] * bool(
        np.min(distance) > 1e-9
    )
    # Only weather is read with a site's column, and only that may have members.
    kept = [*timed, options.site, *(d for d in point.dims if options.site and MEMBER.fullmatch(d))]
    if rest := [d for d in point.dims if d not in kept and point.sizes[d] > 1]:
        example = " ".join(f"--where {name}={point[name].values[0]}" for name in rest)
        raise InputError(
            f"It holds several points along {listed(rest)}. Choose one, as in {example}."
            + " For weather, --coordinates interpolates to the sites." * bool(options.site)
        )
    lone = [name for name in point.dims if name not in kept]
    return point.squeeze(lone), dict(asked.values()), notes


def _coordinate(data: Any, name: str) -> str | None:
    for spelling in (name, OTHER_NAMES.get(name.lower(), name)):
        try:
            return find_column(
                map(str, [*data.coords, *data.sizes.keys() - data.coords.keys()]), spelling
            )
        except InputError:
            continue
    return None


def _distance(coordinate: Any, value: str) -> Any:
    """Squared. A place farther off than the grid is wide, or a degree, is not on it at all."""
    if coordinate.dtype.kind not in "fiu":
        distance, reach = (coordinate.astype(str) != value) * 1.0, 0.5
    else:
        try:
            offset = coordinate.astype(float) - float(value)
        except ValueError:
            raise InputError(f"--where {coordinate.name} takes a number, not {value!r}.") from None
        distance = abs(
            (offset + 180) % 360 - 180 if str(coordinate.name).lower().startswith("lon") else offset
        )
        reach = max(1.0, float(np.diff(np.unique(coordinate.values)).max(initial=0)))
    if distance.min() > reach:
        ends = np.unique(coordinate.values)[[0, -1]]
        raise InputError(
            f"{coordinate.name} runs from {ends[0]} to {ends[1]}, far from {value}. "
            "Correct --where."
        )
    return distance**2
