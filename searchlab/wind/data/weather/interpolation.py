"""From a grid's points to a site between them."""

from typing import NamedTuple

import numpy as np

from searchlab.exceptions import InputError
from searchlab.support.arrays import Floats, Ints
from searchlab.wind.data.weather.places import Places

NEAREST = 16
ON_THE_GRID = 1e-5
"""In degrees. Files round their coordinates."""


class Stencil(NamedTuple):
    points: Ints
    """Their places in the flattened grid."""
    weights: Floats


def stencils(latitudes: Floats, longitudes: Floats, places: Places) -> dict[str, Stencil]:
    """Bilinear on a grid of parallels and meridians, and linear in a triangle on any other."""
    norths, rows = np.unique(latitudes, return_inverse=True)
    easts, columns = np.unique(longitudes, return_inverse=True)
    table = None
    if len(norths) * len(easts) == len(latitudes):
        table = np.empty((len(norths), len(easts)), np.int64)
        table[rows, columns] = np.arange(len(latitudes))
    found = {}
    for name, (north, east) in places.items():
        stencil = None
        if table is None:
            stencil = _in_a_triangle(latitudes - north, _wrapped(longitudes - east), north)
        elif (down := _between(norths - north)) and (across := _between(_wrapped(easts - east))):
            corners = table[np.ix_(down.points, across.points)]
            stencil = Stencil(corners.ravel(), np.outer(down.weights, across.weights).ravel())
        if stencil is None:
            raise InputError(
                f"{f'Site {name!r}' if name else 'The site'}, at {north:g} N {east:g} E, lies "
                f"outside the grid, which spans {norths[0]:g} to {norths[-1]:g} N and {easts[0]:g} "
                f"to {easts[-1]:g} E. Correct its coordinates, or use a wider grid."
            )
        counts = stencil.weights > 1e-12  # So that a gap at a point that has no say does no harm.
        found[name] = Stencil(stencil.points[counts], stencil.weights[counts])
    return found


def turn_of_axis(latitudes: Floats, longitudes: Floats, stencil: Stencil) -> float:
    """The angle from east to the direction in which a row runs, anticlockwise in radians. Both
    arrays are by row and column."""
    row, column = np.unravel_index(stencil.points, latitudes.shape)
    after, before = np.minimum(column + 1, latitudes.shape[1] - 1), np.maximum(column - 1, 0)
    north = latitudes[row, after] - latitudes[row, before]
    east = _wrapped(longitudes[row, after] - longitudes[row, before])
    angles = np.arctan2(north, east * np.cos(np.radians(latitudes[row, column])))
    return float(np.angle(np.exp(1j * angles) @ stencil.weights))


def towards_east_and_north(u: Floats, v: Floats, turn: Floats | float) -> tuple[Floats, Floats]:
    """From components along a grid's rows and across them."""
    return u * np.cos(turn) - v * np.sin(turn), u * np.sin(turn) + v * np.cos(turn)


def _wrapped(degrees: Floats) -> Floats:
    return (degrees + 180) % 360 - 180


def _between(offsets: Floats) -> Stencil | None:
    """The lines on either side of offset zero, if they are neighbours."""
    if np.abs(offsets).min() < ON_THE_GRID:
        return Stencil(np.abs(offsets).argmin(axis=0, keepdims=True), np.ones(1))
    order = offsets.argsort()
    above = int(offsets[order].searchsorted(0))
    if not 0 < above < len(order):
        return None
    low, high = offsets[pair := order[above - 1 : above + 1]]
    if high - low > min(3 * np.median(np.diff(offsets[order])), 90):
        return None
    return Stencil(pair, np.array([high, -low]) / (high - low))


def _in_a_triangle(norths: Floats, easts: Floats, latitude: float) -> Stencil | None:
    from scipy.spatial import Delaunay, QhullError

    offsets = np.column_stack([easts * np.cos(np.radians(latitude)), norths])
    distances = np.hypot(*offsets.T)
    if distances.min() < ON_THE_GRID:
        return Stencil(distances.argmin(axis=0, keepdims=True), np.ones(1))
    near = distances.argpartition(min(NEAREST, len(distances) - 1))[:NEAREST]
    try:
        mesh = Delaunay(offsets[near])
    except QhullError:
        return None
    if (triangle := int(mesh.find_simplex(np.zeros(2)))) < 0:
        return None
    shares = mesh.transform[triangle, :2] @ -mesh.transform[triangle, 2]
    return Stencil(near[mesh.simplices[triangle]], np.r_[shares, 1 - shares.sum()])
