"""Learning whether failures depend on the parameters, and if so, where they happen.

A trial may also fail by chance, or in an outage that hits whatever runs at the time. Each of the
three explanations is scored by how well it predicts every outcome from all the others.
"""

import numpy as np
from scipy.special import expit, ndtr

from searchlab.strategies.guided.surrogate import Surrogate
from searchlab.support.arrays import Floats, Ints, Mask

DOUBT = 1.0
"""The parameters must explain the outcomes better by this log-likelihood to be blamed by half."""
SUREST = 0.98
RISK = 0.3
"""A child may be this much likelier to fail than one with good parameters."""


class Failures:
    _surrogate: Surrogate

    def __init__(
        self, features: Floats, failed: Mask, genes: Ints, earlier: "Failures | None"
    ) -> None:
        """The trials are in the order in which they ended."""
        start = earlier._surrogate.settings if earlier else None
        self._surrogate = Surrogate.fitted(features, failed.astype(float), genes, start)
        errors, deviations = self._surrogate.left_out_errors()
        expected = failed - errors
        by_parameters = _log_likelihood(ndtr((expected - 0.5) / deviations), failed)
        padded = np.pad(failed.astype(int), 1, "reflect")
        by_time = _log_likelihood(_rates_among(padded[:-2] + padded[2:], failed), failed)
        by_chance = _log_likelihood(_rates_among(np.zeros(len(failed), int), failed), failed)
        self.blame = float(expit(by_parameters - max(by_time, by_chance) - DOUBT))
        """The probability that the parameters decide."""
        usual = max(float(np.median(expected[~failed])), 0.0)
        self._border = usual + RISK * (1 - usual)

    def excess(self, features: Floats) -> Floats:
        """Above zero where a trial is expected to fail because of its parameters."""
        return self._surrogate.optimistic_loss(features, 0) - self._border


def _rates_among(groups: Ints, failed: Mask) -> Floats:
    """For each trial, the share of failures among the others of its group."""
    others = np.bincount(groups)[groups] - 1
    return np.asarray((np.bincount(groups, failed)[groups] - failed + 0.5) / (others + 1))


def _log_likelihood(chances: Floats, failed: Mask) -> float:
    return float(np.log(np.where(failed, chances, 1 - chances).clip(1 - SUREST, SUREST)).sum())
