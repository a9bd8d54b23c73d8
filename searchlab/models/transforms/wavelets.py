"""Wavelet bands [A_n, D_1, ..., D_n] that add up to the signal."""

from functools import cache

import numpy as np
import pywt

from searchlab.arrays import Floats
from searchlab.compiling import compiled
from searchlab.evaluation.dataset import Dataset
from searchlab.models.family import State
from searchlab.models.parts.simd import LANES, fma, load, splat, store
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
    bands = np.empty((len(signals), signals.shape[1] * (level + 1)), order="F")
    bands[:, : signals.shape[1]] = signals
    split_into_bands(bands, signals.shape[1], level, whole_series=whole_series)
    return bands


def split_into_bands(matrix: Floats, width: int, level: int, *, whole_series: bool) -> None:
    """Replace the first `width` columns by their bands, which fill `level` more such blocks.

    The causal bands come from the undecimated transform with one-sided filters. `whole_series`
    is the published recipe: a decimated transform whose reconstruction reads later samples.
    """
    if not whole_series:
        _causal_bands(matrix.T, width, level, _low_pass())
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


@compiled
def _causal_bands(columns: Floats, width: int, level: int, taps: Floats) -> None:
    rows, step = columns.shape[1], 4 * LANES
    lead = (len(taps) - 1) * 2 ** (level - 1)
    finer, coarser = np.zeros(lead + rows + step), np.zeros(lead + rows + step)
    for column in range(width):
        signal, padded = columns[column], finer[lead:]
        for row in range(rows):
            padded[row] = signal[row]
        for band in range(1, level + 1):
            finer[:lead] = finer[lead]
            spacing = 2 ** (band - 1)
            for start in range(lead, lead + rows, step):
                a = b = c = d = splat(0.0)
                for tap in range(len(taps)):
                    weight, at = splat(taps[tap]), start - tap * spacing
                    a = fma(weight, load(finer, at), a)
                    b = fma(weight, load(finer, at + LANES), b)
                    c = fma(weight, load(finer, at + 2 * LANES), c)
                    d = fma(weight, load(finer, at + 3 * LANES), d)
                for index, own in enumerate((a, b, c, d)):
                    store(coarser, start + index * LANES, own)
            fine, smooth, detail = finer[lead:], coarser[lead:], columns[band * width + column]
            for row in range(rows):
                detail[row] = fine[row] - smooth[row]
            finer, coarser = coarser, finer
        smooth = finer[lead:]
        for row in range(rows):
            signal[row] = smooth[row]
