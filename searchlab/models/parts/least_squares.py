"""Linear least squares for every fold and horizon at once.

Each run of rows gives its Gram matrix once, and a fold's is a sum of them. A Gram matrix squares
the condition number, which an identity reservoir cannot afford. So an ill-conditioned design is
first multiplied by the inverse of its own shifted Cholesky factor: the result is nearly
orthonormal, and its Gram matrices are as good as a QR factorisation (shifted CholeskyQR).
"""

import math

import numpy as np

from searchlab.arrays import Floats, Ints
from searchlab.evaluation.folds import Folds
from searchlab.exceptions import CandidateError
from searchlab.models.parts import panels
from searchlab.models.parts.normal_equations import Runs, inverse_factor, solve_folds

RANK_TOLERANCE = 1e-12
"""The pseudo-inverse is ridge regression's limit, taken at this share of the design's norm."""
CHOLESKY_SHIFT = 1e-14
WELL_CONDITIONED = 1e12
NEARLY_ORTHONORMAL = 1e4
ROWS_PER_COLUMN = 3
NOTHING = np.empty((0, 0))


def fold_weights(columns: Floats, folds: Folds, ridge_lambda: float) -> Floats:
    """Weights by column, horizon and fold."""
    if columns.shape[1] != len(folds.targets):
        raise ValueError(f"{columns.shape[1]} rows of inputs for {len(folds.targets)} origins")
    columns[:, folds.unused_rows] = 0.0
    width, targets = len(columns), folds.targets_by_horizon[0]
    basis = _basis(columns, ridge_lambda)
    sums, energy = panels.products(columns, targets, folds.edges, basis)
    penalty = _penalty(ridge_lambda, energy)
    if len(basis) and sums.diagonal(0, 1, 2)[:, :width].max() > NEARLY_ORTHONORMAL:
        # The sampled rows missed something rare, such as a unit that leaves saturation once.
        whole = sums[:, :width, :width].sum(axis=0) + penalty * basis.T @ basis
        basis = basis @ _inverse_factor(whole, CHOLESKY_SHIFT * whole.diagonal())
        sums, _ = panels.products(columns, targets, folds.edges, basis)

    penalties = penalty * (basis.T @ basis if len(basis) else np.eye(width))
    runs, weights = Runs(sums, folds.segments[1]), np.empty((width, len(targets), len(folds)))
    for horizons, missing in folds.missing_targets:
        excess = _products_of_rows(columns, missing, folds, basis)
        weights[:, horizons] = solve_folds(runs, excess, penalties, np.array(horizons))
    return (basis @ weights.reshape(width, -1)).reshape(weights.shape) if len(basis) else weights


def _products_of_rows(columns: Floats, rows: Ints, folds: Folds, basis: Floats) -> Runs:
    if not len(rows):
        return Runs(np.empty((0, len(columns), len(columns))), np.empty((len(folds), 0)))
    runs, starts = np.unique(folds.edges.searchsorted(rows, "right") - 1, return_index=True)
    edges = np.append(starts, len(rows))
    sums, _ = panels.products(columns.take(rows, axis=1), NOTHING, edges, basis)
    return Runs(sums, folds.segments[1].take(runs, axis=1))


def _basis(columns: Floats, ridge_lambda: float) -> Floats:
    """The basis in which the design is nearly orthonormal, if it needs one."""
    # Some of the rows are enough to find it, and their conditioning bounds that of all.
    step = max(1, columns.shape[1] // (ROWS_PER_COLUMN * len(columns) + 300))
    some = columns[:, ::step].copy()
    (gram,), energy = panels.products(some, NOTHING, np.array([0, some.shape[1]]), NOTHING)
    energies = step * gram.diagonal()[: len(columns)]
    inverse = _inverse_factor(
        gram, _penalty(ridge_lambda, step * energy) + CHOLESKY_SHIFT * energies
    )
    # Cholesky is blind to the columns' scales, so the condition number is taken without them.
    return inverse if np.vdot(energies[:, None] * inverse, inverse) > WELL_CONDITIONED else NOTHING


def _penalty(ridge_lambda: float, energy: float) -> float:
    if not math.isfinite(energy):
        raise CandidateError("the readout's inputs are not finite")
    return max(ridge_lambda**2, RANK_TOLERANCE**2 * max(energy, 1e-100))


def _inverse_factor(gram: Floats, shifts: Floats) -> Floats:
    while not len(inverse := inverse_factor(gram, shifts)):
        shifts = 10 * shifts
        if not np.isfinite(shifts).all():
            raise CandidateError("the readout's inputs are too large to square")
    return inverse
