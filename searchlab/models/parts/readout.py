"""Linear least squares for every fold and horizon at once.

Each run of rows gives its Gram matrix once, and a fold's is a sum of them. A Gram matrix squares
the condition number, which an identity reservoir cannot afford. So an ill-conditioned design is
first multiplied by the inverse of its own shifted Cholesky factor: the result is nearly
orthonormal, and its Gram matrices are as good as a QR factorisation (shifted CholeskyQR).
"""

import numpy as np
from scipy.linalg import blas, lapack

from searchlab.arrays import Floats, Mask
from searchlab.evaluation.fitness import CrossValidation
from searchlab.evaluation.folds import Folds
from searchlab.exceptions import CandidateError

RANK_TOLERANCE = 1e-12
"""The pseudo-inverse is ridge regression's limit, taken at this share of the design's norm."""
CHOLESKY_SHIFT = 1e-14
WELL_CONDITIONED = 1e12
NEARLY_ORTHONORMAL = 1e4
ROWS_PER_COLUMN = 3
SMALL_PRODUCT = 500_000
"""OpenBLAS multiplies without first copying its operands below about this many terms."""


def fit_readout(design: Floats, targets: Floats, rows: Mask, ridge_lambda: float) -> Floats:
    """Weights, a column a horizon. The penalty is lambda squared; 0 gives the pseudo-inverse."""
    weights, basis = _solve(np.array(design, order="C"), Folds.single(targets, rows), ridge_lambda)
    return weights[:, 0] if basis is None else basis @ weights[:, 0]


def cross_validate_readout(design: Floats, folds: Folds, ridge_lambda: float) -> CrossValidation:
    """Overwrites `design`."""
    design = np.ascontiguousarray(design)
    weights, _ = _solve(design, folds, ridge_lambda)
    weights = weights.reshape(len(weights), -1)
    forecasts = np.empty((len(design), weights.shape[1]))
    rows = max(64, SMALL_PRODUCT // weights.size)
    for start in range(0, len(design), rows):
        np.dot(design[start : start + rows], weights, forecasts[start : start + rows])
    return CrossValidation.of(forecasts.reshape(len(design), len(folds), -1), folds)


def _solve(design: Floats, folds: Folds, ridge_lambda: float) -> tuple[Floats, Floats | None]:
    """Weights by column, fold and horizon, and the basis that `design` was changed to, if any."""
    design[folds.unused_rows] = 0.0
    runs, membership = folds.segments
    width = design.shape[1]
    energy = float(np.vdot(design, design))
    if not np.isfinite(energy):
        raise CandidateError("the readout's inputs are not finite")
    energy = max(energy, 1e-100)
    penalty = max(ridge_lambda**2, RANK_TOLERANCE**2 * energy)
    shift = max(penalty, CHOLESKY_SHIFT * energy)
    # Some of the rows are enough to find a basis, and their conditioning bounds that of all.
    some = design[:: max(1, len(design) // (ROWS_PER_COLUMN * width + 300))].copy()
    inverse = _inverse_factor(some.T @ some, shift)
    basis = inverse if energy * np.square(inverse).sum() > WELL_CONDITIONED else None
    grams, moments = _products(design, folds, basis)
    whole = grams.sum(axis=0)
    if basis is not None and whole.diagonal().max() > NEARLY_ORTHONORMAL:
        # Those rows missed something rare, such as a unit that leaves saturation once.
        correction = _inverse_factor(
            whole + shift * basis.T @ basis, CHOLESKY_SHIFT * whole.trace()
        )
        grams, moments = _products(design, folds, correction)
        basis = basis @ correction

    fold_grams = (membership @ grams.reshape(len(runs), -1)).reshape(-1, width, width)
    fold_grams += penalty * (np.eye(width) if basis is None else basis.T @ basis)
    fold_moments = (membership @ moments.reshape(len(runs), -1)).reshape(len(folds), width, -1)
    weights = np.empty((width, len(folds), folds.targets.shape[1]))
    for horizons, missing in folds.missing_targets:
        for fold, gram in enumerate(fold_grams):
            if len(missing):
                unknown = design[missing[folds.train[missing, fold]]]
                gram = gram - unknown.T @ unknown
            weights[:, fold, horizons] = _solve_symmetric(gram, fold_moments[fold][:, horizons])
    return weights, basis


def _products(design: Floats, folds: Folds, basis: Floats | None) -> tuple[Floats, Floats]:
    """Each run's X'X and X'y. Its rows change basis in place first, while they are in cache."""
    runs, targets, width = folds.segments[0], folds.targets_or_zero, design.shape[1]
    grams = np.empty((len(runs), width, width))
    moments = np.empty((len(runs), width, targets.shape[1]))
    for run, gram, moment in zip(runs, grams, moments, strict=True):
        rows = design[run]
        if basis is not None:
            blas.dtrmm(1.0, basis, rows.T, trans_a=True, overwrite_b=True)
        np.dot(rows.T, rows, gram)
        np.dot(rows.T, targets[run], moment)
    return grams, moments


def _inverse_factor(gram: Floats, shift: float) -> Floats:
    while True:
        factor, failed = lapack.dpotrf(gram + shift * np.eye(len(gram)))
        if not failed:
            return lapack.dtrtri(factor, overwrite_c=True)[0]
        shift *= 10


def _solve_symmetric(gram: Floats, moments: Floats) -> Floats:
    _, solution, failed = lapack.dposv(gram.T, moments, lower=True)
    # A direction that only the held-out rows contain can leave the fold singular.
    return np.asarray(np.linalg.lstsq(gram, moments)[0] if failed else solution, float)
