"""Combining candidates by their out-of-fold forecasts alone."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from searchlab.arrays import Floats

PICKS = 12


def blend_shares(out_of_fold: Sequence[NDArray[np.float32]], targets: Floats) -> Floats:
    """Each candidate's share of each horizon, by greedy selection with replacement (Caruana 2004).

    A candidate is picked for what it adds to those before it, which favours diverse ones.
    """
    shares = np.zeros((len(out_of_fold), targets.shape[1]))
    for column, target in enumerate(targets.T):
        errors = np.array([each[:, column] for each in out_of_fold]) - target
        errors = errors[:, ~np.isnan(errors).any(axis=0)]
        total = np.zeros(errors.shape[1])
        for _ in range(PICKS):
            best = np.abs(total + errors).sum(axis=1).argmin()
            total += errors[best]
            shares[best, column] += 1
    return shares / PICKS
