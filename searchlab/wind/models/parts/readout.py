"""Fitting and cross-validating a linear readout. Its kernels are imported on first use."""

import numpy as np

from searchlab.support.arrays import Floats, Mask
from searchlab.wind.evaluation.fitness import CrossValidation
from searchlab.wind.evaluation.folds import Folds


def fit_readout(design: Floats, targets: Floats, rows: Mask, ridge_lambda: float) -> Floats:
    """Weights, a column a horizon. The penalty is lambda squared; 0 gives the pseudo-inverse."""
    from searchlab.wind.models.parts.least_squares import fold_weights

    columns = np.array(design.T, float, order="C")
    return fold_weights(columns, Folds.single(targets, rows), ridge_lambda)[:, :, 0]


def cross_validate_readout(design: Floats, folds: Folds, ridge_lambda: float) -> CrossValidation:
    """Fastest for a `design` in Fortran order, which it overwrites."""
    from searchlab.wind.models.parts.least_squares import fold_weights
    from searchlab.wind.models.parts.panels import forecast_errors

    columns = np.ascontiguousarray(design.T, float)
    weights = fold_weights(columns, folds, ridge_lambda)
    _, shares = folds.segments
    trained, out_of_fold = forecast_errors(
        columns, weights, *folds.targets_by_horizon, folds.edges, shares, folds.held_out_by
    )
    return CrossValidation.of_sums(trained, out_of_fold, folds)
