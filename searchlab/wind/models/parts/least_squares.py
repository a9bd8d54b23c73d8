"""Linear least squares for every fold and horizon at once.

Each run of rows gives its Gram matrix once, and a fold's is a sum of them. An ill-conditioned
design is changed to a better basis on the way.
"""

import math

import numpy as np

from searchlab.exceptions import CandidateError
from searchlab.support.arrays import Floats, Ints
from searchlab.wind.evaluation.folds import Folds
from searchlab.wind.models.parts import panels
from searchlab.wind.models.parts.basis import Basis
from searchlab.wind.models.parts.normal_equations import Runs, solve_folds

RANK_TOLERANCE = 1e-12
"""The pseudo-inverse is ridge regression's limit, taken at this share of the design's norm."""
ROWS_PER_COLUMN, MORE_ROWS = 2, 150
"""The size of the sample of rows from which the basis is found."""
LARGEST_SURPRISE = 1e4
"""How many times more a new column's sum of squares may be than the sample suggested."""
NO_TARGETS = np.empty((0, 0))


def fold_weights(columns: Floats, folds: Folds, ridge_lambda: float) -> Floats:
    """Weights by column, horizon and fold."""
    if columns.shape[1] != len(folds.targets):
        raise ValueError(f"{columns.shape[1]} rows of inputs for {len(folds.targets)} origins")
    columns[:, folds.unused_rows] = 0.0
    width, targets = len(columns), folds.targets_by_horizon[0]
    for step in (max(1, columns.shape[1] // (ROWS_PER_COLUMN * width + MORE_ROWS)), 1):
        basis = _basis(columns, step, ridge_lambda)
        sums, energy = panels.products(columns, targets, folds.edges, basis.order, basis.mixing)
        penalty = _penalty(ridge_lambda, energy)
        # The sample may have missed something rare, such as a unit that leaves saturation once.
        if (sums.diagonal(0, 1, 2)[:, :width] <= LARGEST_SURPRISE * basis.energies).all():
            break

    penalties = penalty * basis.gram()
    runs, weights = Runs(sums, folds.segments[1]), np.empty((width, len(targets), len(folds)))
    for horizons, missing in folds.missing_targets:
        excess = _products_of_rows(columns, missing, folds, basis)
        weights[:, horizons] = solve_folds(runs, excess, penalties, np.array(horizons))
    return basis.original_weights(weights)


def _products_of_rows(columns: Floats, rows: Ints, folds: Folds, basis: Basis) -> Runs:
    if not len(rows):
        return Runs(np.empty((0, len(columns), len(columns))), np.empty((len(folds), 0)))
    runs, starts = np.unique(folds.edges.searchsorted(rows, "right") - 1, return_index=True)
    some, edges = columns.take(rows, axis=1), np.append(starts, len(rows))
    sums, _ = panels.products(some, NO_TARGETS, edges, basis.order, basis.mixing)
    return Runs(sums, folds.segments[1].take(runs, axis=1))


def _basis(columns: Floats, step: int, ridge_lambda: float) -> Basis:
    """The basis that suits every `step`th row."""
    some, same = np.ascontiguousarray(columns[:, ::step]), Basis.unchanged(len(columns))
    edges = np.array([0, some.shape[1]])
    (gram,), energy = panels.products(some, NO_TARGETS, edges, same.order, same.mixing)
    penalty = _penalty(ridge_lambda, step * energy)
    return Basis.of(step * gram[: len(some), : len(some)], penalty)


def _penalty(ridge_lambda: float, energy: float) -> float:
    if not math.isfinite(energy):
        raise CandidateError("the readout's inputs are not finite")
    return max(ridge_lambda**2, RANK_TOLERANCE**2 * max(energy, 1e-100))
