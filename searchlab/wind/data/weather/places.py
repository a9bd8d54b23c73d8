"""The sites' coordinates."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from searchlab.exceptions import InputError
from searchlab.support.wording import listed
from searchlab.wind.data.formats.table import rows_by_site
from searchlab.wind.data.options import ReadOptions
from searchlab.wind.data.reader import named_errors, read_tables
from searchlab.wind.data.side_tables import column_named, numbers_in, with_every_row

Places = dict[str, tuple[float, float]]
"""By site: latitude and longitude, in degrees north and east."""

WRITTEN = re.compile(r"(?:(.*)=)?\s*(-?[\d.]+)\s*,\s*(-?[\d.]+)\s*", re.DOTALL)
COLUMNS = (("site", "name", "farm", "id"), ("latitude", "lat"), ("longitude", "lon", "lng", "long"))


def read_places(source: Any) -> Places:
    """From a file or table with the columns site, latitude and longitude."""
    (table,) = read_tables([source], ReadOptions(site="site"))
    with named_errors(table.source):
        with_every_row(table)
        site, latitude, longitude = (column_named(table, names) for names in COLUMNS)
        if not (site and latitude and longitude):
            raise InputError(
                f"It needs the columns site, latitude and longitude, and has {listed(table.frame)}."
            )
        numbers = np.column_stack([numbers_in(table, name) for name in (latitude, longitude)])
        rows = rows_by_site(table.frame[site])
        if sum(map(len, rows.values())) < len(numbers):
            raise InputError(f"A row has no {site!r}. Give each a name.")
        if twice := [name for name, own in rows.items() if np.ptp(numbers[own], axis=0).max() > 0]:
            raise InputError(f"It has several places for {listed(twice, 5)}. Keep one each.")
        if len(rows) > 2 and np.allclose(numbers[:-1].sum(axis=0), numbers[-1]):
            rows = {name: own for name, own in rows.items() if name.lower() != "total"}
        return {name: _checked(name, *numbers[own[0]].tolist()) for name, own in rows.items()}


def places_in(given: Sequence[str]) -> Places:
    """From --coordinates: files, and texts such as `55.2,3.1` or `north=55.2,3.1`."""
    places: Places = {}
    for text in given:
        try:
            match = WRITTEN.fullmatch(text)
            name, numbers = (
                (match[1] or "", [float(match[k]) for k in (2, 3)]) if match else ("", [])
            )
        except ValueError:
            numbers = []
        places |= {name: _checked(name, *numbers)} if numbers else read_places(text)
    return places


def as_texts(places: Places) -> tuple[str, ...]:
    return tuple(f"{name}={north:.6f},{east:.6f}" for name, (north, east) in places.items())


def _checked(name: str, latitude: float, longitude: float) -> tuple[float, float]:
    if not (abs(latitude) <= 90 and -180 <= longitude <= 360):
        raise InputError(
            f"{name!r} is at latitude {latitude:g} and longitude {longitude:g}, which is no place. "
            "Give degrees north and east, as decimal numbers."
        )
    return latitude, longitude
