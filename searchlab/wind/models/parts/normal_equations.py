"""The readout's symmetric systems. Most are so small that LAPACK's overhead would dominate."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numba import njit
from scipy.linalg import lapack

from searchlab.support.arrays import Floats, Ints, Mask
from searchlab.wind.compiling import compiled
from searchlab.wind.models.parts.simd import LANES, aligned_zeros, fma, lesser, load, splat, store

WIDEST_IN_LANES = 128
"""The factors of wider systems outgrow the cache, and go to LAPACK."""


@dataclass(frozen=True, eq=False)
class Runs:
    """What `panels.products` gives for some runs of rows, and each run's share in each fold."""

    products: Floats
    shares: Floats

    @cached_property
    def by_fold(self) -> Floats:
        return np.tensordot(self.shares, self.products, 1)


def solve_folds(runs: Runs, excess: Runs, penalties: Floats, horizons: Ints) -> Floats:
    """Weights by column, horizon and fold. `excess` is taken off the Gram matrices."""
    width, folds = len(penalties), len(runs.shares)
    weights, solved = np.empty((width, len(horizons), folds)), np.zeros(folds, bool)
    if width <= WIDEST_IN_LANES:
        sums = runs.products, runs.shares, excess.products, excess.shares
        _solve_in_lanes(*sums, penalties, horizons, weights, solved)
    for fold in [fold for fold, done in enumerate(solved.tolist()) if not done]:
        own = runs.by_fold[fold, :width]
        upper, moments = own[:, :width] + penalties, own[:, width + horizons]
        if len(excess.products):
            upper -= excess.by_fold[fold, :width, :width]
        _, solution, failed = lapack.dposv(upper.T, moments, lower=True)
        if failed:
            # A direction that only the held-out rows contain can leave the fold singular.
            solution = np.linalg.lstsq(np.triu(upper) + np.triu(upper, 1).T, moments)[0]
        weights[:, :, fold] = solution
    return weights


@compiled(error_model="numpy")
def _solve_in_lanes(
    products: Floats,
    shares: Floats,
    excess: Floats,
    excess_shares: Floats,
    penalties: Floats,
    horizons: Ints,
    weights: Floats,
    solved: Mask,
) -> None:
    """One fold to a lane, by L D L'. The moments are further rows of L, factored with the rest."""
    width, folds = len(penalties), len(shares)
    rows, stride = width + len(horizons), (width + 1 - width % 2) * LANES
    lower, pivots = aligned_zeros((rows + 3) * stride), aligned_zeros((width + 1) * LANES)
    scaled, least = aligned_zeros(width * LANES), width * LANES
    for first in range(0, folds, LANES):
        added, removed = _in_lanes(shares, first, 1.0), _in_lanes(excess_shares, first, -1.0)
        store(pivots, least, splat(1.0))
        for i in range(width):
            at = i * LANES
            for j in range(i, width):
                store(lower, j * stride + at, splat(penalties[i, j]))
            _add_runs(lower, i * stride + at, stride, products, added, i, i, width)
            _add_runs(lower, i * stride + at, stride, excess, removed, i, i, width)
            for row in range(width, rows):
                column = width + horizons[row - width]
                store(lower, row * stride + at, splat(0.0))
                _add_runs(lower, row * stride + at, 0, products, added, i, column, column + 1)
            for k in range(0, at, LANES):
                store(scaled, k, splat(0.0) - load(lower, i * stride + k) * load(pivots, k))
            _eliminate(lower, stride, scaled, i, rows)
            pivot = load(lower, i * stride + at)
            store(pivots, at, pivot)
            store(pivots, least, lesser(load(pivots, least), pivot))
            inverse = splat(1.0) / pivot
            for below in range((i + 1) * stride + at, rows * stride, stride):
                store(lower, below, load(lower, below) * inverse)
        for row in range(width * stride, rows * stride, stride):
            for i in range(width - 1, -1, -1):
                known = splat(0.0) - load(lower, row + i * LANES)
                for k in range(0, i * LANES, LANES):
                    above = load(lower, i * stride + k)
                    store(lower, row + k, fma(known, above, load(lower, row + k)))
                for lane in range(min(LANES, folds - first)):
                    weights[i, row // stride - width, first + lane] = lower[row + i * LANES + lane]
        for lane in range(min(LANES, folds - first)):
            solved[first + lane] = pivots[least + lane] > 0


@njit
def _in_lanes(shares: Floats, first: int, sign: float) -> Floats:
    lanes = aligned_zeros(shares.shape[1] * LANES)
    for lane in range(min(LANES, len(shares) - first)):
        for run in range(shares.shape[1]):
            lanes[run * LANES + lane] = sign * shares[first + lane, run]
    return lanes


@njit
def _add_runs(
    lower: Floats, at: int, step: int, products: Floats, shares: Floats, i: int, j: int, stop: int
) -> None:
    """Adds each fold's sum of products[:, i, j:stop] to vectors `step` apart."""
    row = np.uint64(i)
    for column in range(np.uint64(j), np.uint64(stop if len(products) else j)):
        even = odd = splat(0.0)
        for run in range(len(products)):
            even, odd = odd, fma(splat(products[run, row, column]), load(shares, run * LANES), even)
        store(lower, at, load(lower, at) + even + odd)
        at += step


@njit
def _eliminate(lower: Floats, stride: int, scaled: Floats, column: int, rows: int) -> None:
    """Adds to a column, from the diagonal down, the columns before it times `scaled`."""
    end = column * LANES
    for row in range(column * stride, rows * stride, 4 * stride):
        second, third, fourth = row + stride, row + 2 * stride, row + 3 * stride
        a, b = load(lower, row + end), load(lower, second + end)
        c, d = load(lower, third + end), load(lower, fourth + end)
        for k in range(0, end, LANES):
            factor = load(scaled, k)
            a, b = fma(factor, load(lower, row + k), a), fma(factor, load(lower, second + k), b)
            c, d = fma(factor, load(lower, third + k), c), fma(factor, load(lower, fourth + k), d)
        store(lower, row + end, a)
        store(lower, second + end, b)
        store(lower, third + end, c)
        store(lower, fourth + end, d)
