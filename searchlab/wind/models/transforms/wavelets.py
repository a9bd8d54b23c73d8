"""Wavelet bands [A_n, D_1, ..., D_n] that add up to the signal."""

from functools import cache

import numpy as np
import pywt

from searchlab.space import Choice, Params
from searchlab.support.arrays import Floats
from searchlab.wind.evaluation.dataset import Dataset
from searchlab.wind.models.family import State
from searchlab.wind.models.transforms.base import Transform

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
    signals, bands = matrix[:, :width], matrix[:, : width * (level + 1)]
    if whole_series:
        approximation, *details = pywt.mra(
            signals.copy(), WAVELET, level, axis=0, transform="dwt", mode="symmetric"
        )
        bands[:] = np.hstack([approximation, *reversed(details)])
    else:
        from searchlab.wind.models.parts.filtering import causal_bands

        causal_bands(matrix.T, width, level, _low_pass())


def bands_memory(level: int) -> int:
    """How many steps back the causal bands reach."""
    return (len(_low_pass()) - 1) * (2**level - 1)


@cache
def _low_pass() -> Floats:
    # The reconstruction filter has its weight on the first taps, so it delays the least.
    taps = np.array(pywt.Wavelet(WAVELET).rec_lo)
    return taps / taps.sum()
