"""From the forecasts of every fold to one number."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numba import njit

from searchlab.arrays import Floats, Ints, Mask
from searchlab.evaluation.folds import Folds


@dataclass(frozen=True, eq=False)
class CrossValidation:
    """Errors by horizon, each the mean over the folds, in scaled units."""

    training_mae: Floats
    validation_mae: Floats
    validation_rmse: Floats
    out_of_fold: Floats
    """Each origin's forecast by the fold that held it out; NaN where none did."""

    @classmethod
    def of(cls, forecasts: Floats, folds: Folds) -> "CrossValidation":
        """`forecasts` is indexed by origin, fold and horizon."""
        (trained, absolute, squared), out_of_fold = _error_sums(
            np.ascontiguousarray(forecasts, dtype=float),
            np.ascontiguousarray(folds.targets),
            np.ascontiguousarray(folds.train),
            folds.held_out_by,
        )
        trained_count, count = folds.known_counts
        scoring_folds = np.maximum((count > 0).sum(axis=1), 1)
        return cls(
            (trained / trained_count).mean(axis=1),
            (absolute / np.maximum(count, 1)).sum(axis=1) / scoring_folds,
            np.sqrt(squared / np.maximum(count, 1)).sum(axis=1) / scoring_folds,
            out_of_fold,
        )

    @classmethod
    def joined(cls, parts: Sequence["CrossValidation"]) -> "CrossValidation":
        """Results for separate horizons, side by side."""
        return cls(
            np.hstack([part.training_mae for part in parts]),
            np.hstack([part.validation_mae for part in parts]),
            np.hstack([part.validation_rmse for part in parts]),
            np.hstack([part.out_of_fold for part in parts]),
        )


FITNESS: dict[str, Callable[[CrossValidation], Floats]] = {
    "thesis": lambda cv: cv.training_mae + np.abs(cv.training_mae - cv.validation_mae),
    "mae": lambda cv: cv.validation_mae,
    "rmse": lambda cv: cv.validation_rmse,
}


@njit(cache=True)
def _error_sums(
    forecasts: Floats, targets: Floats, train: Mask, held_out_by: Ints
) -> tuple[Floats, Floats]:
    """Absolute training errors, and absolute and squared validation errors, by horizon and fold."""
    origins, folds, horizons = forecasts.shape
    sums = np.zeros((3, horizons, folds))
    out_of_fold = np.full((origins, horizons), np.nan)
    for origin in range(origins):
        held = held_out_by[origin]
        for horizon in range(horizons):
            if held >= 0:
                out_of_fold[origin, horizon] = forecasts[origin, held, horizon]
            target = targets[origin, horizon]
            if np.isnan(target):
                continue
            for fold in range(folds):
                error = abs(forecasts[origin, fold, horizon] - target)
                sums[0, horizon, fold] += error if train[origin, fold] else 0.0
            if held >= 0:
                error = abs(out_of_fold[origin, horizon] - target)
                sums[1, horizon, held] += error
                sums[2, horizon, held] += error * error
    return sums, out_of_fold
