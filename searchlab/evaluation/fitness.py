"""The errors of one site's folds."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from searchlab.arrays import Floats, Ints, Mask
from searchlab.compiling import compiled_on_first_use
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
        trained, out_of_fold = _training_sums(
            np.ascontiguousarray(forecasts, dtype=float),
            np.ascontiguousarray(folds.targets),
            np.ascontiguousarray(folds.train),
            folds.held_out_by,
        )
        return cls.of_sums(trained, out_of_fold, folds)

    @classmethod
    def of_sums(cls, trained: Floats, out_of_fold: Floats, folds: Folds) -> "CrossValidation":
        """`trained` is the sum of absolute training errors, by horizon and fold."""
        trained_count, count = folds.known_counts
        targets = np.ascontiguousarray(folds.targets)
        absolute, root = _validation_means(out_of_fold, targets, folds.held_out_by, count)
        return cls((trained / trained_count).sum(axis=1) / len(folds), absolute, root, out_of_fold)

    @classmethod
    def merged(cls, parts: Sequence["CrossValidation"], sizes: Sequence[int]) -> "CrossValidation":
        """Results for separate sets of folds, which hold `sizes` folds each."""
        return cls(
            np.average([part.training_mae for part in parts], axis=0, weights=sizes),
            np.average([part.validation_mae for part in parts], axis=0, weights=sizes),
            np.average([part.validation_rmse for part in parts], axis=0, weights=sizes),
            np.fmax.reduce([part.out_of_fold for part in parts]),
        )

    @classmethod
    def joined(cls, parts: Sequence["CrossValidation"]) -> "CrossValidation":
        """Results for separate horizons, side by side."""
        if len(parts) == 1:
            return parts[0]
        return cls(
            np.hstack([part.training_mae for part in parts]),
            np.hstack([part.validation_mae for part in parts]),
            np.hstack([part.validation_rmse for part in parts]),
            np.hstack([part.out_of_fold for part in parts]),
        )


@compiled_on_first_use
def _training_sums(
    forecasts: Floats, targets: Floats, train: Mask, held_out_by: Ints
) -> tuple[Floats, Floats]:
    """Absolute training errors by horizon and fold, and the out-of-fold forecasts."""
    origins, folds, horizons = forecasts.shape
    sums = np.zeros((horizons, folds))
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
                sums[horizon, fold] += error if train[origin, fold] else 0.0
    return sums, out_of_fold


@compiled_on_first_use
def _validation_means(
    out_of_fold: Floats, targets: Floats, held_out_by: Ints, counts: Floats
) -> tuple[Floats, Floats]:
    """MAE and RMSE by horizon, each the mean over the folds that have a target to score."""
    horizons, folds = counts.shape
    absolute, squared = np.zeros((folds, horizons)), np.zeros((folds, horizons))
    start = 0
    for stop in range(1, len(held_out_by) + 1):
        if stop < len(held_out_by) and held_out_by[stop] == held_out_by[start]:
            continue
        for horizon in range(horizons if held_out_by[start] >= 0 else 0):
            errors = squares = 0.0
            for origin in range(np.uint64(start), np.uint64(stop)):
                if not np.isnan(targets[origin, horizon]):
                    error = abs(out_of_fold[origin, horizon] - targets[origin, horizon])
                    errors += error
                    squares += error * error
            absolute[held_out_by[start], horizon] += errors
            squared[held_out_by[start], horizon] += squares
        start = stop
    mae, rmse = np.zeros(horizons), np.zeros(horizons)
    for horizon in range(horizons):
        scoring = 0
        for fold in range(folds):
            if counts[horizon, fold]:
                scoring += 1
                mae[horizon] += absolute[fold, horizon] / counts[horizon, fold]
                rmse[horizon] += np.sqrt(squared[fold, horizon] / counts[horizon, fold])
        mae[horizon] /= max(scoring, 1)
        rmse[horizon] /= max(scoring, 1)
    return mae, rmse
