"""Predicting a trial's result from its value so far and its parameters.

The result is taken to be a line in the value so far, plus a smooth function of the parameters: a
Gaussian process with a linear trend. So the prediction is sure near finished trials, and unsure
where the parameters are new, as when a larger model learns more slowly.
"""

import itertools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.spatial.distance import cdist
from scipy.special import softmax, stdtr

from searchlab.support.arrays import Floats

LENGTHS, NOISES = np.array(list(itertools.product((0.4, 1.2, 4.0), (1e-3, 0.03, 1.0)))).T
"""A few trials cannot settle these, so every pair is fitted and weighted by its likelihood."""
DOUBT = 0.5
"""It counts as one more residual of this size, since a few trials may lie on a line by chance."""


class Scale(NamedTuple):
    """Straight near the best value and logarithmic far from it, so a wild loss weighs little."""

    best: float
    width: float

    @classmethod
    def of(cls, values: Floats, sign: int) -> "Scale":
        best = sign * float((sign * values).min())
        distances = np.abs(values - best)
        return cls(best, float(np.median(distances) or distances.max() or 1.0))

    def scaled(self, values: Floats | float) -> Floats:
        return np.arcsinh((np.asarray(values) - self.best) / self.width)

    def value(self, scaled: float) -> float:
        return self.best + self.width * float(np.sinh(np.clip(scaled, -50, 50)))


class Prediction(NamedTuple):
    median: float
    chance_below: Callable[[float], float]


def predicted_result(
    features: Floats, so_far: Floats, results: Floats, own: Floats, own_so_far: float, sign: int
) -> Prediction | None:
    """From the finished trials' features, values at this step and results, and one trial's own.

    `sign` is 1 if lower is better, and -1 otherwise. There is no prediction from equal results.
    """
    if not np.ptp(results):
        return None
    count, then, end = len(results), Scale.of(so_far, sign), Scale.of(results, sign)
    targets, trend = end.scaled(results), np.c_[np.ones(count), then.scaled(so_far)]
    own_trend = np.r_[1, then.scaled(own_so_far)]
    covariances = _matern(cdist(features, features) / LENGTHS[:, None, None])
    inverse = np.linalg.inv(covariances + NOISES[:, None, None] * np.eye(count))
    trend_covariance = np.linalg.inv(trend.T @ inverse @ trend + 1e-6 * np.eye(2))
    lines = np.einsum("gij,gj->gi", trend_covariance, targets @ inverse @ trend)
    residuals, freedom = targets - lines @ trend.T, count - 2
    variances = (np.einsum("gi,gij,gj->g", residuals, inverse, residuals) + DOUBT**2) / freedom
    log_determinants = np.linalg.slogdet(inverse)[1] + np.linalg.slogdet(trend_covariance)[1]
    weights = softmax((log_determinants - freedom * np.log(variances)) / 2)

    similarity = _matern(cdist(own[None], features) / LENGTHS[:, None])
    shares = np.einsum("gij,gj->gi", inverse, similarity)
    means = lines @ own_trend + (shares * residuals).sum(axis=1)
    unexplained = own_trend - shares @ trend
    from_trend = np.einsum("gi,gij,gj->g", unexplained, trend_covariance, unexplained)
    deviations = np.sqrt(variances * (1 + NOISES - (shares * similarity).sum(axis=1) + from_trend))
    return Prediction(
        end.value(weights @ means),
        lambda value: float(weights @ stdtr(freedom, (end.scaled(value) - means) / deviations)),
    )


def _matern(distances: Floats) -> Floats:
    scaled = distances * 5**0.5
    return np.asarray((1 + scaled + scaled**2 / 3) * np.exp(-scaled))
