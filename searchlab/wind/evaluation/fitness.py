"""The result of one site's cross-validation."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from searchlab.support.arrays import Floats, Ints, Mask
from searchlab.wind.compiling import compiled_on_first_use
from searchlab.wind.evaluation.folds import Folds


@dataclass(frozen=True, eq=False)
class CrossValidation:
    training_mae: Floats
    """By horizon, the mean over the folds, in scaled units."""
    out_of_fold: Floats
    """Each cutoff's forecast by the fold that held it out; NaN where none did."""

    @classmethod
    def of(cls, forecasts: Floats, folds: Folds) -> "CrossValidation":
        """`forecasts` is indexed by cutoff, fold and horizon."""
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
        return cls((trained / folds.known_counts[0]).sum(axis=1) / len(folds), out_of_fold)

    @classmethod
    def merged(cls, parts: Sequence["CrossValidation"], sizes: Sequence[int]) -> "CrossValidation":
        """Results for separate sets of folds, which hold `sizes` folds each."""
        return cls(
            np.average([part.training_mae for part in parts], axis=0, weights=sizes),
            np.fmax.reduce([part.out_of_fold for part in parts]),
        )

    @classmethod
    def joined(cls, parts: Sequence["CrossValidation"]) -> "CrossValidation":
        """Results for separate horizons, side by side."""
        if len(parts) == 1:
            return parts[0]
        return cls(
            np.hstack([part.training_mae for part in parts]),
            np.hstack([part.out_of_fold for part in parts]),
        )


@compiled_on_first_use
def _training_sums(
    forecasts: Floats, targets: Floats, train: Mask, held_out_by: Ints
) -> tuple[Floats, Floats]:
    """Absolute training errors by horizon and fold, and the out-of-fold forecasts."""
    cutoffs, folds, horizons = forecasts.shape
    sums = np.zeros((horizons, folds))
    out_of_fold = np.full((cutoffs, horizons), np.nan)
    for cutoff in range(cutoffs):
        held = held_out_by[cutoff]
        for horizon in range(horizons):
            if held >= 0:
                out_of_fold[cutoff, horizon] = forecasts[cutoff, held, horizon]
            target = targets[cutoff, horizon]
            if np.isnan(target):
                continue
            for fold in range(folds):
                error = abs(forecasts[cutoff, fold, horizon] - target)
                sums[horizon, fold] += error if train[cutoff, fold] else 0.0
    return sums, out_of_fold
