"""Wavelet bands [A_n, D_1, ..., D_n] that add up to the signal."""

from functools import cache

import numpy as np
import pywt
from numba import njit

from searchlab.arrays import Floats
from searchlab.evaluation.dataset import Dataset
from searchlab.models.family import State
from searchlab.models.transforms.base import Transform
from searchlab.space import Choice, Params

WAVELET = "db10"


class WaveletBands(Transform):
    parameters = {"wavelet_level": Choice((3,))}

    def signals(self, params: Params, state: State, data: Dataset) -> Floats:
        level = params["wavelet_level"]
        return wavelet_bands(data.values[:, None], level, whole_series=data.published)

    def memory(self, params: Params, data: Dataset) -> int:
        return bands_memory(params["wavelet_level"])


def wavelet_bands(signals: Floats, level: int, *, whole_series: bool = False) -> Floats:
    """The bands of each column, band after band."""
    bands = np.empty((len(signals), signals.shape[1] * (level + 1)))
    bands[:, : signals.shape[1]] = signals
    split_into_bands(bands, signals.shape[1], level, whole_series=whole_series)
    return bands


def split_into_bands(matrix: Floats, width: int, level: int, *, whole_series: bool) -> None:
    """Replace the first `width` columns by their bands, which fill `level` more such blocks.

    The causal bands come from the undecimated transform with one-sided filters. `whole_series`
    is the published recipe: a decimated transform whose reconstruction reads later samples.
    """
    if not whole_series:
        _causal_bands(matrix, width, level, _low_pass())
        return
    approximation, *details = pywt.mra(
        matrix[:, :width].copy(), WAVELET, level, axis=0, transform="dwt", mode="symmetric"
    )
    matrix[:, : width * (level + 1)] = np.hstack([approximation, *reversed(details)])


def bands_memory(level: int) -> int:
    """How many steps back the causal bands reach."""
    return (len(_low_pass()) - 1) * (2**level - 1)


@cache
def _low_pass() -> Floats:
    # The reconstruction filter has its weight on the first taps, so it delays the least.
    taps = np.array(pywt.Wavelet(WAVELET).rec_lo)
    return taps / taps.sum()


@njit(cache=True, fastmath={"contract"})
def _causal_bands(matrix: Floats, width: int, level: int, taps: Floats) -> None:
    rows = len(matrix)
    lead = (len(taps) - 1) * 2 ** (level - 1)
    # Rows laid end to end, so that the filter is one long vectorised loop whatever the width.
    finer = np.empty((lead + rows) * width)
    coarser = np.empty((lead + rows) * width)
    for row in range(rows):
        for column in range(width):
            finer[(lead + row) * width + column] = matrix[row, column]
    for band in range(1, level + 1):
        for row in range(lead):
            for column in range(width):
                finer[row * width + column] = finer[lead * width + column]
        stride = 2 ** (band - 1) * width
        for start in range(lead * width, len(finer), 1024):
            smooth = coarser[start : start + 1024]
            smooth[:] = 0.0
            for tap in range(0, len(taps), 4):
                a, b = finer[start - tap * stride :], finer[start - (tap + 1) * stride :]
                c, d = finer[start - (tap + 2) * stride :], finer[start - (tap + 3) * stride :]
                wa, wb, wc, wd = taps[tap], taps[tap + 1], taps[tap + 2], taps[tap + 3]
                for i in range(len(smooth)):
                    smooth[i] += wa * a[i] + wb * b[i] + wc * c[i] + wd * d[i]
        for row in range(rows):
            fine, smooth = finer[(lead + row) * width :], coarser[(lead + row) * width :]
            detail = matrix[row, band * width :]
            for column in range(width):
                detail[column] = fine[column] - smooth[column]
        finer, coarser = coarser, finer
    for row in range(rows):
        smooth = finer[(lead + row) * width :]
        for column in range(width):
            matrix[row, column] = smooth[column]
