"""Moving averages."""

import numpy as np

from searchlab.arrays import Floats


def trailing_mean(signal: Floats, window: int, stride: int = 1) -> Floats:
    """The mean of the known values among the last `window`, taken `stride` steps apart.

    It is NaN where none is known.
    """
    padded = np.concatenate([signal, np.full(-len(signal) % stride, np.nan)]).reshape(-1, stride)
    known = ~np.isnan(padded)
    sums, counts = np.where(known, padded, 0.0).cumsum(axis=0), known.cumsum(axis=0)
    sums[window:] -= sums[:-window].copy()
    counts[window:] -= counts[:-window].copy()
    means = np.divide(sums, counts, out=np.full(sums.shape, np.nan), where=counts > 0)
    return means.ravel()[: len(signal)]


def hinges(signal: Floats, knots: Floats) -> Floats:
    """Columns that make a linear model piecewise linear in `signal`."""
    return np.maximum(signal[:, None] - knots, 0.0)
