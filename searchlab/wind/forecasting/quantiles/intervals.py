"""Quantiles around one site's point forecast, learnt from its out-of-fold errors."""

from dataclasses import dataclass

import numpy as np

from searchlab.support.arrays import Floats, Ints
from searchlab.wind.evaluation.dataset import Dataset, delayed
from searchlab.wind.evaluation.quantiles import quantile_name
from searchlab.wind.evaluation.windows import hinges, trailing_mean
from searchlab.wind.forecasting.predictors.past_errors import at_target_times, horizon_weights
from searchlab.wind.models.parts.quantile import quantile_weights

__all__ = ["ERROR_WINDOWS", "Intervals", "quantile_name"]

ITERATIONS = 60
ROWS_PER_INPUT = 30
ERROR_WINDOWS = (72, 336)
"""In hours."""
CHANGE_HOURS = 6


@dataclass(frozen=True, eq=False)
class Intervals:
    """A quantile regression of the error on the situation, for each horizon and level."""

    levels: tuple[float, ...]
    knots: Floats
    usual_error: Floats
    weights: Floats
    """By horizon, input and level."""
    is_pooled: bool = False
    """Whether each horizon is averaged with those near it. With few cutoffs, one alone has too
    few errors, and the quantiles would jump from hour to hour."""

    @classmethod
    def calibrated(
        cls,
        levels: tuple[float, ...],
        out_of_fold: Floats,
        cutoffs: Ints,
        site: Dataset,
        *,
        is_pooled: bool = False,
    ) -> "Intervals":
        errors = site.targets[cutoffs] - out_of_fold
        knots = np.nanquantile(out_of_fold, (0.2, 0.5, 0.8), axis=0).T
        usual_error = np.nanmean(np.abs(errors), axis=0)
        if is_pooled:
            knots[:] = knots.mean(axis=0)
        situations = _situations(out_of_fold, cutoffs, site, knots, usual_error, is_pooled)
        weights = []
        for error, situation in zip(errors.T, situations, strict=True):
            known = ~np.isnan(error)
            design = situation[known]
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
        by_horizon = np.array(weights)
        if is_pooled:
            by_horizon = np.tensordot(horizon_weights(site), by_horizon, (0, 0))
        return cls(levels, knots, usual_error, by_horizon, is_pooled)

    def around(self, forecasts: Floats, cutoffs: Ints, site: Dataset) -> Floats:
        """Quantiles by cutoff, horizon and level; sorted, so that they never cross."""
        situations = _situations(
            forecasts, cutoffs, site, self.knots, self.usual_error, self.is_pooled
        )
        errors = [own @ weights for own, weights in zip(situations, self.weights, strict=True)]
        return np.sort(forecasts[:, :, None] + np.stack(errors, axis=1), axis=2)


def _situations(
    forecasts: Floats,
    cutoffs: Ints,
    site: Dataset,
    knots: Floats,
    usual_error: Floats,
    is_pooled: bool,
) -> list[Floats]:
    """For each horizon, what is known at each cutoff about how wrong its forecast may be."""
    from_observed = np.where(np.isnan(site.observed[cutoffs, None]), np.nan, forecasts)
    errors = np.abs(site.observed[:, None] - at_target_times(from_observed, cutoffs, site))
    if is_pooled:
        pooling = horizon_weights(site)
        counts = ~np.isnan(errors) @ pooling
        errors = np.nan_to_num(errors) @ pooling / np.where(counts > 0, counts, np.nan)
    changes = np.abs(site.values - delayed(site.values, 1))
    recent_change = trailing_mean(changes, CHANGE_HOURS * site.hour)[cutoffs]
    situations = []
    for column, horizon in enumerate(site.horizons):
        forecast = forecasts[:, column]
        recent_errors = [
            np.nan_to_num(trailing_mean(errors[:, column], n)[cutoffs], nan=usual_error[column])
            for n in np.multiply(ERROR_WINDOWS, site.hour)
        ]
        clock = site.daily_harmonics(2, horizon)[cutoffs]
        inputs = [forecast, *recent_errors, hinges(forecast, knots[column]), recent_change, clock]
        situations.append(np.column_stack([np.ones(len(cutoffs)), *inputs]))
    return situations
