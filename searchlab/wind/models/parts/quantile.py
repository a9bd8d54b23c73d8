"""Linear quantile regression by ADMM, which factors one matrix a fold and then only multiplies."""

import numpy as np

from searchlab.support.arrays import Floats
from searchlab.wind.compiling import compiled_on_first_use

RELAXATION = 1.7


def quantile_weights(
    design: Floats,
    target: Floats,
    row_weights: Floats,
    inverse_grams: Floats,
    levels: Floats,
    iterations: int,
) -> Floats:
    """Weights with a column for each problem; with no iterations, those of least squares.

    The problems share `design` and `target`. Each has its own level, column of `row_weights` and
    inverse of the weighted Gram matrix, to which any ridge penalty has been added.
    """

    def solve(weighted_targets: Floats) -> Floats:
        return np.einsum("kfg,kg->fk", inverse_grams, weighted_targets.T @ design)

    pulls = row_weights * target[:, None]
    weights = solve(pulls)
    if not iterations:
        return weights
    residuals = target[:, None] - design @ weights
    # The step is the typical error, which makes the iteration indifferent to the target's scale.
    steps = 2 * (row_weights * np.abs(residuals)).sum(axis=0) / row_weights.sum(axis=0)
    duals = np.zeros_like(residuals)
    above, below = steps * levels, steps * (levels - 1)
    for _ in range(iterations):
        _shrink(design @ weights, target, row_weights, above, below, residuals, duals, pulls)
        weights = solve(pulls)
    return weights


@compiled_on_first_use(fastmath={"nnan", "nsz"})
def _shrink(
    fitted: Floats,
    target: Floats,
    row_weights: Floats,
    above: Floats,
    below: Floats,
    residuals: Floats,
    duals: Floats,
    pulls: Floats,
) -> None:
    """The proximal step of the pinball loss and the dual update, in place."""
    for row in range(fitted.shape[0]):
        for k in range(fitted.shape[1]):
            error = target[row] - fitted[row, k]
            moved = RELAXATION * error + (1 - RELAXATION) * residuals[row, k] + duals[row, k]
            dual = min(max(moved, below[k]), above[k])
            duals[row, k] = dual
            residuals[row, k] = moved - dual
            pulls[row, k] = row_weights[row, k] * (target[row] - moved + 2 * dual)
