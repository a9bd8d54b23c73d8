"""The causal wavelet bands of many columns, in SIMD lanes."""

import numpy as np

from searchlab.support.arrays import Floats
from searchlab.wind.compiling import compiled
from searchlab.wind.models.parts.simd import LANES, fma, load, splat, store


@compiled
def causal_bands(columns: Floats, width: int, level: int, taps: Floats) -> None:
    """`columns` has a row for each column. See `wavelets.split_into_bands`."""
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
