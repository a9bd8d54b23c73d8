"""Wavelet bands [A_n, D_1, ..., D_n] that add up to the signal."""

from functools import cache

import numpy as np
import pywt

from searchlab.arrays import Floats
from searchlab.compiling import is_quicker_uncompiled
from searchlab.evaluation.dataset import Dataset, delayed
from searchlab.models.family import State
from searchlab.models.transforms.base import Transform
from searchlab.space import Choice, Params

WAVELET = "db10"
SECONDS_A_VALUE = 3e-8
"""In one band, without compiled code."""


class WaveletBands(Transform):
    parameters = {"wavelet_level": Choice((3,))}

    def signals(self, params: Params, state: State, data: Dataset) -> Floats:
        level = params["wavelet_level"]
        return wavelet_bands(data.values[:, None], level, whole_series=data.published)

    def memory(self, params: Params, data: Dataset) -> int:
        return bands_memory(params["wavelet_level"])


def wavelet_bands(signals: Floats, level: int, *, whole_series: bool = False) -> Floats:
    """The bands of each column, band after band."""
    bands = np.empty((len(signals), signals.shape[1] * (level + 1)), order="F")
    bands[:, : signals.shape[1]] = signals
    split_into_bands(bands, signals.shape[1], level, whole_series=whole_series)
    return bands


def split_into_bands(
    matrix: Floats, width: int, level: int, *, whole_series: bool, exact: bool = True
) -> None:
    """Replace the first `width` columns by their bands, which fill `level` more such blocks.

    The causal bands come from the undecimated transform with one-sided filters. `whole_series`
    is the published recipe: a decimated transform whose reconstruction reads later samples.
    Unless they must be `exact`, their rounding may differ where numba is being avoided.
    """
    signals, bands = matrix[:, :width], matrix[:, : width * (level + 1)]
    if whole_series:
        approximation, *details = pywt.mra(
            signals.copy(), WAVELET, level, axis=0, transform="dwt", mode="symmetric"
        )
        bands[:] = np.hstack([approximation, *reversed(details)])
    elif not exact and is_quicker_uncompiled(signals.size * level * SECONDS_A_VALUE):
        bands[:] = uncompiled_bands(signals, level)
    else:
        from searchlab.models.parts.filtering import causal_bands

        causal_bands(matrix.T, width, level, _low_pass())


def bands_memory(level: int) -> int:
    """How many steps back the causal bands reach."""
    return (len(_low_pass()) - 1) * (2**level - 1)


@cache
def _low_pass() -> Floats:
    # The reconstruction filter has its weight on the first taps, so it delays the least.
    taps = np.array(pywt.Wavelet(WAVELET).rec_lo)
    return taps / taps.sum()


def uncompiled_bands(signals: Floats, level: int) -> Floats:
    """The causal bands in NumPy."""
    smooth, details = signals, []
    for band in range(level):
        finer, smooth = smooth, np.zeros(signals.shape)
        for lag, tap in enumerate(_low_pass()):
            smooth += tap * delayed(finer, lag * 2**band)
        details.append(finer - smooth)
    return np.hstack([smooth, *details])
