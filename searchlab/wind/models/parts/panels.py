"""The readout's products, a cache-sized panel of rows at a time.

BLAS is slow on designs this narrow, and would pass over the whole design once for each product.
A design comes as `columns`, a row for each of its columns. A panel is a run of blocks, and a block
holds BLOCK rows of every column, so that one register holds successive rows of one column.
"""

from typing import Any

import numpy as np
from numba import njit

from searchlab.support.arrays import Floats, Ints
from searchlab.wind.compiling import compiled
from searchlab.wind.models.parts.simd import (
    CACHE_LINE,
    LANES,
    Vector,
    add_totals,
    aligned_zeros,
    fma,
    greater,
    load,
    prefetch,
    splat,
    store,
    total,
)

BLOCK = 4 * LANES
PANEL_DOUBLES = 2500 * LANES
Three = Any
Four = Any
Tile = tuple[Three, Three, Three, Three]
"""Twelve vectors of sums, which stay in registers."""


@compiled
def products(
    columns: Floats, targets: Floats, edges: Ints, order: Ints, mixing: Floats
) -> tuple[Floats, float]:
    """X'[X y] for the rows between each two edges, and the sum of the columns' squares.

    X is the design in the basis of `order` and `mixing`; see `basis.Basis`. The result is padded,
    and holds only from the diagonal on.
    """
    width, both = len(columns), len(columns) + len(targets)
    panel, stride, height = _new_panel(both + 3)
    sums = np.zeros((len(edges) - 1, width + 2, both + 3))
    factors, horizons, energy = _in_threes(mixing), np.arange(len(targets)), 0.0
    for run in range(len(edges) - 1):
        for first in range(edges[run], edges[run + 1], height):
            rows = min(height, edges[run + 1] - first)
            energy += _fill(panel, stride, 0, columns, order, first, rows)
            if len(mixing):
                _change_basis(panel, stride, rows, factors)
            _fill(panel, stride, width, targets, horizons, first, rows)
            _add_products(sums[run], panel, stride, rows, columns, first + rows)
    return sums, energy


@compiled
def forecast_errors(
    columns: Floats,
    weights: Floats,
    targets: Floats,
    known: Floats,
    edges: Ints,
    shares: Floats,
    held_out_by: Ints,
) -> tuple[Floats, Floats]:
    """Summed absolute training errors by horizon and fold, and the out-of-fold forecasts.

    `weights` is by column, horizon and fold. `known` is 1 where a target counts, and else 0.
    """
    width, horizons, folds = weights.shape
    factors = _in_threes(weights.reshape(width, horizons * folds))
    panel, stride, height = _new_panel(width + 2 * horizons)
    forecasts = aligned_zeros(3 * len(factors) * BLOCK)
    every_column, every_horizon = np.arange(width), np.arange(horizons)
    errors = np.zeros((horizons, folds))
    out_of_fold = np.full((columns.shape[1], horizons), np.nan)
    for run in range(len(edges) - 1):
        sums = aligned_zeros(horizons * folds * LANES)
        for first in range(edges[run], edges[run + 1], height):
            rows = min(height, edges[run + 1] - first)
            _fill(panel, stride, 0, columns, every_column, first, rows)
            _fill(panel, stride, width, targets, every_horizon, first, rows)
            _fill(panel, stride, width + horizons, known, every_horizon, first, rows)
            for start in range(0, rows, BLOCK):
                block = start // BLOCK * stride
                for three in range(len(factors)):
                    at, soon = 3 * three * BLOCK, first + rows + start + three % 4 * LANES
                    tile = _plus_columns(_new_tile(), panel, block, factors[three], columns, soon)
                    _put_tile(forecasts, at, tile)
                for horizon in range(horizons):
                    target = _four(panel, block + (width + horizon) * BLOCK, LANES)
                    counts = _four(panel, block + (width + horizons + horizon) * BLOCK, LANES)
                    for output in range(horizon * folds, (horizon + 1) * folds):
                        own, summed = _four(forecasts, output * BLOCK, LANES), splat(0.0)
                        for k in range(4):
                            miss = greater(own[k] - target[k], target[k] - own[k])
                            summed = fma(miss, counts[k], summed)
                        store(sums, output * LANES, load(sums, output * LANES) + summed)
                for row in range(min(BLOCK, rows - start)):
                    fold = held_out_by[first + start + row]
                    for horizon in range(horizons if fold >= 0 else 0):
                        at = (horizon * folds + fold) * BLOCK + row
                        out_of_fold[first + start + row, horizon] = forecasts[at]
        for output in range(horizons * folds):
            if shares[output % folds, run]:
                errors[output // folds, output % folds] += total(load(sums, output * LANES))
    return errors, out_of_fold


@compiled
def _new_panel(width: int) -> tuple[Floats, int, int]:
    """A panel, the distance between its blocks, and how many rows it takes."""
    # One more vector keeps the blocks from all falling in the same sets of the cache.
    stride = width * BLOCK + LANES
    # A wide design takes more rows than fit, or adding to its many sums would dominate.
    blocks = max(min(2 * width, 256) // BLOCK, PANEL_DOUBLES // stride)
    return aligned_zeros(blocks * stride), stride, blocks * BLOCK


@compiled
def _fill(
    panel: Floats, stride: int, place: int, columns: Floats, order: Ints, first: int, rows: int
) -> float:
    """Copies rows in from column `place` on, padded with zeros. Returns their sum of squares."""
    squares, rest = _zeros(), 0.0
    whole, tail = divmod(rows, BLOCK)
    for index, column in enumerate(order):
        source, at = column * columns.shape[1] + first, (place + index) * BLOCK
        for block in range(whole):
            x = _four(columns, source + block * BLOCK, LANES)
            _put(panel, at + block * stride, x)
            a, b, c, d = squares
            squares = fma(x[0], x[0], a), fma(x[1], x[1], b), fma(x[2], x[2], c), fma(x[3], x[3], d)
        if tail:
            _put(panel, at + whole * stride, _zeros())
            for row in range(tail):
                value = columns[column, np.uint64(first + whole * BLOCK + row)]
                panel[np.uint64(at + whole * stride + row)] = value
                rest += value * value
    return rest + total((squares[0] + squares[1]) + (squares[2] + squares[3]))


@compiled
def _change_basis(panel: Floats, stride: int, rows: int, factors: Floats) -> None:
    """In place, from the last column back, since a column takes only from those before it."""
    for block in range(0, -(-rows // BLOCK) * stride, stride):
        for three in range(len(factors) - 1, -1, -1):
            earlier, at = factors[three, : 3 * three + 2], block + 3 * three * BLOCK
            _put_tile(panel, at, _plus_columns(_tile_at(panel, at), panel, block, earlier, None, 0))


@compiled
def _add_products(
    sums: Floats, panel: Floats, stride: int, rows: int, columns: Floats, following: int
) -> None:
    """Meanwhile it fetches as many rows again from row `following` on, a column with each tile."""
    fetched = 0
    for i in range(0, len(columns), 3):
        for j in range(i, sums.shape[1] - 3, 4):
            soon = min(fetched, len(columns) - 1) * columns.shape[1] + following
            tile, fetched = _new_tile(), fetched + 1
            for start in range(0, rows, BLOCK):
                block = start // BLOCK * stride
                for line in range(0, BLOCK, CACHE_LINE):
                    prefetch(columns, soon + start + line)
                for lane in range(0, BLOCK, LANES):
                    left = _four(panel, block + lane + i * BLOCK, BLOCK)[:3]
                    tile = _plus_outer(tile, left, panel, block + lane + j * BLOCK, BLOCK)
            for row in range(3):
                add_totals(sums, (i + row) * sums.shape[1] + j, _row(tile, row))


@compiled
def _in_threes(matrix: Floats) -> Floats:
    """Its columns three at a time, padded with zeros."""
    factors = np.zeros((-(-matrix.shape[1] // 3), len(matrix), 3))
    for row in range(len(matrix)):
        for column in range(matrix.shape[1]):
            factors[column // 3, row, column % 3] = matrix[row, column]
    return factors


@njit
def _plus_columns(
    tile: Tile, panel: Floats, block: int, factors: Floats, columns: Floats | None, soon: int
) -> Tile:
    """Adds three weighted sums of a block's first columns. Meanwhile it fetches row `soon`."""
    for column in range(len(factors)):
        if columns is not None:
            prefetch(columns, column * columns.shape[1] + soon)
        left = splat(factors[column, 0]), splat(factors[column, 1]), splat(factors[column, 2])
        tile = _plus_outer(tile, left, panel, block + column * BLOCK, LANES)
    return tile


@njit
def _plus_outer(tile: Tile, left: Three, array: Floats, at: int, step: int) -> Tile:
    """Adds the product of each of `left` with each of four vectors `step` apart.

    Loading those one at a time leaves the tile room in the sixteen registers of AVX2.
    """
    return (
        _plus(tile[0], left, load(array, at)),
        _plus(tile[1], left, load(array, at + step)),
        _plus(tile[2], left, load(array, at + 2 * step)),
        _plus(tile[3], left, load(array, at + 3 * step)),
    )


@njit
def _plus(sums: Three, left: Three, right: Vector) -> Three:
    return fma(left[0], right, sums[0]), fma(left[1], right, sums[1]), fma(left[2], right, sums[2])


@njit
def _new_tile() -> Tile:
    zeros = _zeros()[:3]
    return zeros, zeros, zeros, zeros


@njit
def _tile_at(array: Floats, at: int) -> Tile:
    """Three successive columns of a block."""
    a, b = _four(array, at, BLOCK)[:3], _four(array, at + LANES, BLOCK)[:3]
    return a, b, _four(array, at + 2 * LANES, BLOCK)[:3], _four(array, at + 3 * LANES, BLOCK)[:3]


@njit
def _put_tile(array: Floats, at: int, tile: Tile) -> None:
    for row in range(3):
        _put(array, at + row * BLOCK, _row(tile, row))


@njit
def _row(tile: Tile, row: int) -> Four:
    return tile[0][row], tile[1][row], tile[2][row], tile[3][row]


@njit
def _zeros() -> Four:
    return splat(0.0), splat(0.0), splat(0.0), splat(0.0)


@njit
def _four(array: Floats, at: int, step: int) -> Four:
    a, b = load(array, at), load(array, at + step)
    return a, b, load(array, at + 2 * step), load(array, at + 3 * step)


@njit
def _put(array: Floats, at: int, x: Four) -> None:
    store(array, at, x[0])
    store(array, at + LANES, x[1])
    store(array, at + 2 * LANES, x[2])
    store(array, at + 3 * LANES, x[3])
