"""Components by successive subtraction of moving averages, at periods found in the spectrum."""

import numpy as np

from searchlab.space import Integer, Params
from searchlab.support.arrays import Floats, Mask
from searchlab.wind.evaluation.dataset import Dataset
from searchlab.wind.evaluation.windows import trailing_mean
from searchlab.wind.models.family import State
from searchlab.wind.models.transforms.base import Transform

FEWEST_CYCLES = 8


class MovingAverageDecomposition(Transform):
    """At depth 2 every component is decomposed again, at its own periods."""

    parameters = {"depth": Integer(1, 2, ceiling=2), "components": Integer(10, 15)}

    def fit(self, params: Params, data: Dataset, rows: Mask) -> State:
        def periods_of(signal: Floats) -> list[int]:
            kept = np.where(rows, signal, signal[rows].mean())
            return spectral_periods(kept, params["components"])

        periods = periods_of(data.values)
        parts = components(data.values, periods, forward=data.published)
        inner = [periods_of(part) if params["depth"] == 2 else [] for part in parts]
        return {"periods": periods, "inner_periods": inner}

    def signals(self, params: Params, state: State, data: Dataset) -> Floats:
        parts = components(data.values, state["periods"], forward=data.published)
        pairs = zip(parts, state["inner_periods"], strict=True)
        return np.array(
            [sub for part, own in pairs for sub in components(part, own, forward=data.published)]
        ).T


def spectral_periods(signal: Floats, count: int) -> list[int]:
    """Up to `count` periods, longest first, at the highest peaks of the spectrum's envelope.

    The envelope is a spline through the spectrum's well-separated maxima. Their spacing shrinks
    until it has enough peaks.
    """
    from scipy.interpolate import CubicSpline
    from scipy.signal import find_peaks

    amplitude = np.abs(np.fft.rfft(signal - signal.mean()))
    amplitude[:FEWEST_CYCLES] = 0.0
    periods: list[int] = []
    spacing = len(amplitude) // (4 * count)
    while spacing >= 1 and len(periods) < count:
        knots = find_peaks(amplitude, distance=spacing)[0]
        spacing //= 2
        if len(knots) < 2:
            continue
        envelope = CubicSpline(np.r_[0, knots], np.r_[0, amplitude[knots]])(np.arange(knots[-1]))
        # A spline overshoots between its knots, so a peak counts at the nearest one.
        peaks = np.unique(knots[np.abs(knots - find_peaks(envelope)[0][:, None]).argmin(axis=1)])
        strongest = peaks[np.argsort(-amplitude[peaks], kind="stable")]
        periods = list(dict.fromkeys(round(len(signal) / peak) for peak in strongest.tolist()))
    return sorted(periods[:count], reverse=True)


def components(signal: Floats, periods: list[int], *, forward: bool = False) -> list[Floats]:
    """One component a period, then the remainder; together they add up to `signal`.

    `forward` is the published recipe, whose windows start at each step instead of ending there.
    """
    order = slice(None, None, -1 if forward else 1)
    parts = []
    for period in periods:
        parts.append(trailing_mean(signal[order], period)[order])
        signal = signal - parts[-1]
    return [*parts, signal]
