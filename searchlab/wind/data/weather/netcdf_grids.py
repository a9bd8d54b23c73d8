"""Gridded NetCDF at the sites. Only the points around them are read."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from searchlab.exceptions import InputError
from searchlab.wind.data.columns import kind_of
from searchlab.wind.data.formats.netcdf import MEMBER, opened, units_of
from searchlab.wind.data.formats.stacking import is_lead
from searchlab.wind.data.formats.table import Table
from searchlab.wind.data.weather import interpolation
from searchlab.wind.data.weather.places import Places


def read_netcdf_grid(path: Path, head: bytes, places: Places) -> Table | None:
    """None if it has no latitudes and longitudes."""
    with opened(path, head) as data:
        north, east = (_coordinate(data, name) for name in ("latitude", "longitude"))
        if north is None or east is None or not north.dims:
            return None
        north, east = north.broadcast_like(east), east.broadcast_like(north)
        east, spatial = east.transpose(*north.dims), north.dims
        names = [n for n, own in data.data_vars.items() if set(spatial) <= set(own.dims)]
        names = [name for name in names if name not in (north.name, east.name)]
        if not names:
            raise InputError("None of its variables lies on its latitudes and longitudes.")
        fields, where = data[names], [each.to_numpy().astype(float) for each in (north, east)]
        found = interpolation.stencils(where[0].ravel(), where[1].ravel(), places)
        frames = {site: _frame(_at(fields, spatial, where, own)) for site, own in found.items()}
        frame = pd.concat(frames, names=["site", None]).reset_index("site").reset_index(drop=True)
        stated = units_of(fields)
    units = {
        c: unit for c in frame for n, unit in stated.items() if c == n or c.startswith(f"{n} at ")
    }
    return Table(frame, str(path), units=units, layout={"format": "NetCDF"})


def _coordinate(data: Any, kind: str) -> Any:
    for name, own in data.variables.items():
        if str(name).lower() in (kind, kind[:3]) or own.attrs.get("standard_name") == kind:
            return data[name].reset_coords(drop=True)
    return None


def _at(
    fields: Any, spatial: tuple[Any, ...], where: list[Any], stencil: interpolation.Stencil
) -> Any:
    places = np.transpose(np.unravel_index(stencil.points, where[0].shape))
    corners = [
        fields.isel(dict(zip(spatial, each, strict=True)), drop=True).load() for each in places
    ]
    pairs = list(zip(corners, stencil.weights, strict=True))
    point = sum(corner * weight for corner, weight in pairs)
    for name in (name for name in fields.data_vars if kind_of(str(name)) == "direction"):
        mean = sum(np.exp(1j * np.radians(corner[name])) * weight for corner, weight in pairs)
        point[name] = np.degrees(np.arctan2(mean.imag, mean.real)) % 360  # type: ignore[index]
    along, across = (_relative_winds(fields, *kind) for kind in (("x_wind", "u"), ("y_wind", "v")))
    is_projected = all(np.ptp(where[0], axis=k).any() for k in range(where[0].ndim)[:2])
    for u, v in zip(along, across, strict=False) if is_projected and len(spatial) == 2 else ():
        turn = interpolation.turn_of_axis(where[0], where[1], stencil)
        point[u], point[v] = interpolation.towards_east_and_north(point[u], point[v], turn)  # type: ignore[index]
    return point


def _relative_winds(fields: Any, standard_name: str, letter: str) -> list[str]:
    """The components along one of the grid's own axes, as CF or cfgrib marks them."""
    return sorted(
        name
        for name, own in fields.data_vars.items()
        if own.attrs.get("standard_name") == standard_name
        or (
            own.attrs.get("GRIB_uvRelativeToGrid")
            and own.attrs.get("GRIB_shortName", "").lstrip("0123456789") == letter
        )
    )


def _frame(point: Any) -> pd.DataFrame:
    """A row for each time and member. Another dimension, such as height, gives a column each."""
    keys = [
        n for n, own in point.coords.items() if own.dtype.kind in "Mm" or MEMBER.fullmatch(str(n))
    ]
    keys += [n for n in point.dims if MEMBER.fullmatch(str(n)) or is_lead(str(n))]
    for name, own in list(point.data_vars.items()):
        if not (others := [each for each in own.dims if each not in keys]):
            continue
        point = point.drop_vars(name)
        for place in np.ndindex(*(own.sizes[each] for each in others)):
            one = own.isel(dict(zip(others, place, strict=True)))
            levels = [f"{one[each].item()}" for each in others if own.sizes[each] > 1]
            point[" at ".join([name, *levels])] = one.drop_vars(others, errors="ignore")
    point = point.drop_vars([name for name in point.coords if name not in keys])
    frame = (point if point.dims else point.expand_dims("row")).to_dataframe().reset_index()
    for name in frame.select_dtypes("timedelta"):
        frame[name] = frame[name] / pd.Timedelta(hours=1)
    return frame.drop(columns="row", errors="ignore")
