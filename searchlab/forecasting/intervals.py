"""Quantiles around a forecast, learnt from out-of-fold errors."""

from dataclasses import dataclass

import numpy as np

from searchlab.arrays import Floats
from searchlab.evaluation.dataset import Dataset, delayed
from searchlab.models.parts.quantile import quantile_weights
from searchlab.models.parts.windows import hinges, trailing_mean

ITERATIONS = 60
ROWS_PER_INPUT = 30
ERROR_WINDOWS = (72, 336)


def quantile_name(level: float) -> str:
    return f"q{100 * level:g}"


@dataclass(frozen=True, eq=False)
class Intervals:
    """A quantile regression of the error on the situation, for each horizon and level."""

    levels: tuple[float, ...]
    knots: Floats
    usual_error: Floats
    weights: Floats
    """By horizon, input and level."""

    @classmethod
    def calibrated(
        cls, levels: tuple[float, ...], out_of_fold: Floats, data: Dataset
    ) -> "Intervals":
        errors = data.targets - out_of_fold
        knots = np.nanquantile(out_of_fold, (0.2, 0.5, 0.8), axis=0).T
        usual_error = np.nanmean(np.abs(errors), axis=0)
        weights = []
        for column, error in enumerate(errors.T):
            known = ~np.isnan(error)
            design = _situation(data, column, out_of_fold, knots, usual_error)[known]
            # Few errors can carry few inputs; the intercept comes first.
            design[:, max(1, len(design) // ROWS_PER_INPUT) :] = 0.0
            inverse = np.linalg.inv(design.T @ design + 1e-4 * np.eye(design.shape[1]))
            weights.append(
                quantile_weights(
                    design,
                    error[known],
                    np.ones((len(design), len(levels))),
                    np.array([inverse] * len(levels)),
                    np.array(levels),
                    ITERATIONS,
                )
            )
        return cls(levels, knots, usual_error, np.array(weights))

    def around(self, forecasts: Floats, data: Dataset) -> Floats:
        """Quantiles by origin, horizon and level; sorted, so that they never cross."""
        errors = [
            _situation(data, column, forecasts, self.knots, self.usual_error) @ weights
            for column, weights in enumerate(self.weights)
        ]
        return np.sort(forecasts[:, :, None] + np.stack(errors, axis=1), axis=2)


def _situation(
    data: Dataset, column: int, forecasts: Floats, knots: Floats, usual_error: Floats
) -> Floats:
    """What is known at each origin about how wrong its forecast may be."""
    horizon, forecast = data.horizons[column], forecasts[:, column]
    settled = np.abs(data.observed - delayed(forecast, horizon))
    settled[:horizon] = np.nan
    settled[np.isnan(delayed(data.observed, horizon))] = np.nan
    recent_errors = [
        np.nan_to_num(trailing_mean(settled, window), nan=usual_error[column])
        for window in ERROR_WINDOWS
    ]
    unrest = np.abs(data.values - delayed(data.values, 1))
    return np.column_stack(
        [
            np.ones(len(data)),
            forecast,
            *recent_errors,
            hinges(forecast, knots[column]),
            trailing_mean(unrest, 6),
            data.daily_harmonics(2, horizon),
        ]
    )
