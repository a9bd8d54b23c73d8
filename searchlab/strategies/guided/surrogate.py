"""A Gaussian process of the loss: Matérn 5/2, with a length for each gene and fitted noise."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import lapack
from scipy.optimize import minimize

from searchlab.support.arrays import Floats, Ints

FITTING_STEPS = 5
"""Of L-BFGS. Each fit starts from the last one's settings, so a few are enough."""
LOG_LENGTHS = (np.log(0.01), np.log(20.0))
LOG_NOISE = (np.log(1e-6), np.log(2.0))
USUAL_LOG_NOISE = np.log(1e-2)
USUAL_LENGTH = 0.2
"""As a share of the unit cube's diagonal."""
LENGTH_PRIOR, NOISE_PRIOR = 1.0, 0.1
"""How strongly the logarithms of the lengths and of the noise are held near the usual ones."""


@dataclass(frozen=True, eq=False)
class Surrogate:
    settings: Floats
    """The logarithms of the lengths, and last that of the noise's share of the variance."""
    _scales: Floats
    _points: Floats
    _weights: Floats
    _whitening: Floats
    _offset: float
    _deviation: float

    @classmethod
    def fitted(
        cls,
        features: Floats,
        targets: Floats,
        genes: Ints,
        start: Floats | None,
        prior_mean: float | None = None,
    ) -> "Surrogate":
        """`genes` says which length each feature takes, and `start` is an earlier fit's settings.

        `prior_mean` is what it predicts far from every trial; by default, the targets' mean.
        """
        count = int(genes.max()) + 1
        offset = float(targets.mean() if prior_mean is None else prior_mean)
        settings = minimize(
            negative_log_posterior,
            _usual_settings(count) if start is None else start,
            args=(features - features.mean(axis=0), targets - offset, genes),
            jac=True,
            method="L-BFGS-B",
            bounds=[LOG_LENGTHS] * count + [LOG_NOISE],
            options={"maxiter": FITTING_STEPS, "maxfun": FITTING_STEPS},
        ).x
        scales = np.exp(-settings[genes])
        points = features * scales
        covariance = _matern(_distances(points, points)) + np.exp(settings[-1]) * np.eye(
            len(points)
        )
        whitening = lapack.dtrtri(lapack.dpotrf(covariance, lower=True)[0], lower=True)[0]
        white = whitening @ (targets - offset)
        deviation = float(np.sqrt(white @ white / len(white)))
        return cls(settings, scales, points, whitening.T @ white, whitening.T, offset, deviation)

    def left_out_errors(self) -> tuple[Floats, Floats]:
        """Each target less what the others predict for it, and that prediction's deviation."""
        precisions = np.einsum("ij,ij->i", self._whitening, self._whitening)
        return self._weights / precisions, self._deviation / np.sqrt(precisions)

    def optimistic_loss(self, features: Floats, deviations: float) -> Floats:
        """The expected loss less this many of its deviations."""
        similarity = _matern(_distances(features * self._scales, self._points))
        mean = self._offset + similarity @ self._weights
        if not deviations:
            return mean
        explained = similarity @ self._whitening
        variance = np.maximum(1 - np.einsum("ij,ij->i", explained, explained), 0)
        return mean - deviations * self._deviation * np.sqrt(variance)


def negative_log_posterior(
    settings: Floats, features: Floats, targets: Floats, genes: Ints
) -> tuple[float, Floats]:
    """With its gradient. The signal's variance is taken at its best value for these settings."""
    points, noise, count = features * np.exp(-settings[genes]), np.exp(settings[-1]), len(targets)
    distances = _distances(points, points)
    decay = np.exp(-distances)
    slope = (1 + distances) * decay
    covariance = slope + distances**2 / 3 * decay
    covariance.flat[:: count + 1] += noise
    factor = lapack.dpotrf(covariance, lower=True)[0]
    whitening = lapack.dtrtri(factor, lower=True)[0]
    inverse = whitening.T @ whitening
    weights = inverse @ targets
    variance = max(weights @ targets / count, 1e-300)
    by_covariance = inverse - np.outer(weights, weights / variance)
    pull = by_covariance * slope
    by_feature = 5 / 3 * (pull.sum(axis=0) @ points**2 - ((pull @ points) * points).sum(axis=0))
    unusual = settings - _usual_settings(len(settings) - 1)
    value = count / 2 * np.log(variance) + np.log(factor.diagonal()).sum()
    value += LENGTH_PRIOR / 2 * unusual[:-1] @ unusual[:-1] + NOISE_PRIOR / 2 * unusual[-1] ** 2
    by_length = np.bincount(genes, by_feature) + LENGTH_PRIOR * unusual[:-1]
    by_noise = noise / 2 * by_covariance.trace() + NOISE_PRIOR * unusual[-1]
    # Divided by the count, so that L-BFGS's first step has a sensible size.
    return value / count, np.append(by_length, by_noise) / count


def _usual_settings(genes: int) -> Floats:
    return np.append(np.full(genes, np.log(USUAL_LENGTH * genes**0.5)), USUAL_LOG_NOISE)


def _distances(first: Floats, second: Floats) -> Floats:
    """Times the square root of five, as the kernel wants them."""
    squares = first @ (-10 * second.T)
    squares += 5 * np.einsum("ij,ij->i", first, first)[:, None]
    squares += 5 * np.einsum("ij,ij->i", second, second)
    return np.sqrt(np.maximum(squares, 0, out=squares), out=squares)


def _matern(distances: Floats) -> Floats:
    return np.asarray((1 + distances * (1 + distances / 3)) * np.exp(-distances))
