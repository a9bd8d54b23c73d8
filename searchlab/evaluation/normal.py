"""The normal distribution's quantiles, without SciPy, whose import would slow every forecast."""

from statistics import NormalDist

import numpy as np
from numpy.typing import ArrayLike

from searchlab.arrays import Floats


def normal_quantile(probabilities: ArrayLike) -> Floats:
    """Each probability lies strictly between 0 and 1, or is NaN."""
    given = np.asarray(probabilities, float)
    # Counts over a window take few distinct values, however many origins there are.
    distinct, places = np.unique(given, return_inverse=True)
    quantiles = np.array(list(map(NormalDist().inv_cdf, distinct.tolist())), float)
    return quantiles[places].reshape(given.shape)
