"""From the forecasts of every fold to one number."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numba import njit

from searchlab.arrays import Floats, Mask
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
        sums, out_of_fold = _error_sums(
            np.ascontiguousarray(forecasts, dtype=float),
            folds.targets,
            folds.train,
            folds.validation,
        )
        training_error, training_count, absolute, squared, count = sums
        scored = np.maximum(count, 1)
        scoring_folds = np.maximum((count > 0).sum(axis=0), 1)
        return cls(
            (training_error / training_count).mean(axis=0),
            (absolute / scored).sum(axis=0) / scoring_folds,
            np.sqrt(squared / scored).sum(axis=0) / scoring_folds,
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
    forecasts: Floats, targets: Floats, train: Mask, validation: Mask
) -> tuple[Floats, Floats]:
    origins, folds, horizons = forecasts.shape
    sums = np.zeros((5, folds, horizons))
    out_of_fold = np.full((origins, horizons), np.nan)
    for origin in range(origins):
        for horizon in range(horizons):
            target = targets[origin, horizon]
            known = not np.isnan(target)
            for fold in range(folds):
                error = abs(forecasts[origin, fold, horizon] - target)
                if train[origin, fold]:
                    if known:
                        sums[0, fold, horizon] += error
                        sums[1, fold, horizon] += 1
                elif validation[origin, fold]:
                    out_of_fold[origin, horizon] = forecasts[origin, fold, horizon]
                    if known:
                        sums[2, fold, horizon] += error
                        sums[3, fold, horizon] += error * error
                        sums[4, fold, horizon] += 1
    return sums, out_of_fold
