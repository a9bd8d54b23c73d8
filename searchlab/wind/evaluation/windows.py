"""Moving averages."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from searchlab.support.arrays import Floats, Ints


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


def trailing_sum(signal: NDArray[Any], window: int) -> Floats:
    """The sum of the last `window` rows. NaN counts as zero."""
    sums = np.nancumsum(signal, axis=0, dtype=float)
    sums[window:] -= sums[:-window].copy()
    return sums


def last_known(signal: Floats) -> tuple[Floats, Floats]:
    """The newest known value at each row, and its age in steps; 0 and infinity before the first."""
    rows = np.arange(len(signal))
    newest = np.maximum.accumulate(np.where(np.isnan(signal), -1, rows))
    return np.where(newest < 0, 0.0, signal[newest]), np.where(newest < 0, np.inf, rows - newest)


def flat_for(signal: Floats, band: float) -> Ints:
    """For how many known values each row has stayed within `band` of the first of them."""
    lengths, anchor, length = [], np.nan, 0
    for value in signal.tolist():
        if abs(value - anchor) <= band:
            length += 1
        elif not math.isnan(value):
            anchor, length = value, 1
        lengths.append(length)
    return np.array(lengths, np.int64)


def fading_sum(signal: Floats, half_life: float, window: int) -> Floats:
    """The sum of the last `window` rows, whose weights halve every `half_life` rows."""
    from scipy.signal import lfilter

    kept = 0.5 ** (1 / half_life)
    sums = lfilter([1], [1, -kept], np.nan_to_num(signal), axis=0)
    sums[window:] -= kept**window * sums[:-window]
    return np.asarray(sums)
