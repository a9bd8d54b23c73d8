"""Fitting and cross-validating a linear readout. Its kernels are imported on first use."""

from collections.abc import Iterable

import numpy as np

from searchlab.arrays import Floats, Mask
from searchlab.evaluation.fitness import CrossValidation
from searchlab.evaluation.folds import Folds

LARGEST_STEADY_WEIGHT = 1e5
"""Below it, the states' rounding moves a forecast by under 1e-8 of the training range."""


def magnifies_rounding(readouts: Iterable[Floats]) -> bool:
    """Whether weights are so large that the states' rounding errors would show in a forecast."""
    return any(np.abs(weights).max() > LARGEST_STEADY_WEIGHT for weights in readouts)


def fit_readout(design: Floats, targets: Floats, rows: Mask, ridge_lambda: float) -> Floats:
    """Weights, a column a horizon. The penalty is lambda squared; 0 gives the pseudo-inverse."""
    from searchlab.models.parts.least_squares import fold_weights

    columns = np.array(design.T, float, order="C")
    return fold_weights(columns, Folds.single(targets, rows), ridge_lambda)[:, :, 0]


def cross_validate_readout(design: Floats, folds: Folds, ridge_lambda: float) -> CrossValidation:
    """Fastest for a `design` in Fortran order, which it overwrites."""
    from searchlab.models.parts.least_squares import fold_weights
    from searchlab.models.parts.panels import forecast_errors

    columns = np.ascontiguousarray(design.T, float)
    weights = fold_weights(columns, folds, ridge_lambda)
    _, shares = folds.segments
    trained, out_of_fold = forecast_errors(
        columns, weights, *folds.targets_by_horizon, folds.edges, shares, folds.held_out_by
    )
    return CrossValidation.of_sums(trained, out_of_fold, folds)
