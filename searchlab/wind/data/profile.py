"""What `searchlab inspect` says about a series."""

import math
from typing import Any

import numpy as np

from searchlab.support.arrays import Floats
from searchlab.wind.data.series import CLOCK, Series
from searchlab.wind.data.target import may_be_a_speed

LISTED_PEAKS = 5


def profile(series: Series) -> dict[str, Any]:
    observed = series.values.dropna()
    centred = (series.values - observed.mean()).fillna(0).to_numpy()
    is_speed = may_be_a_speed(series.target, series.unit)
    by_hour = observed.groupby(observed.index.hour).mean()
    return {
        "target": series.target,
        "unit": series.unit,
        "step_seconds": _whole_if_possible(series.step.total_seconds()),
        "steps": len(series),
        "observed": len(observed),
        "first": series.wall_clock(observed.index[0]).isoformat(),
        "last": series.wall_clock(observed.index[-1]).isoformat(),
        "timezone": str(series.frame.index.tz or series.layout.get(CLOCK, "")) or None,
        "mean": observed.mean(),
        "deviation": observed.std(),
        "minimum": observed.min(),
        "median": observed.median(),
        "maximum": observed.max(),
        "weibull": weibull_fit(observed.to_numpy()) if is_speed else None,
        "typical_day": by_hour.to_dict() if len(by_hour) > 1 else {},
        "lags": _strongest_lags(centred, round(8 * 86400 / series.step.total_seconds())),
        "periods": _strongest_periods(centred, series.step.total_seconds()),
        "other_columns": [name for name in series.frame if name != series.target],
        "layout": dict(series.layout),
        "warnings": list(series.warnings),
    }


def _whole_if_possible(number: float) -> float:
    return int(number) if number.is_integer() else number


def weibull_fit(speeds: Floats) -> dict[str, float] | None:
    """Maximum likelihood on the speeds above zero, with the share of calms beside it."""
    from scipy.optimize import brentq

    moving, counts = np.unique(speeds[speeds > 0], return_counts=True)
    if len(moving) < 3:
        return None
    logs = np.log(moving / moving[-1])

    # Solved here, on distinct values, because scipy's general fit takes minutes on long series.
    def score(shape: float) -> float:
        tilted = np.average(logs, weights=counts * np.exp(shape * logs))
        return float(tilted - np.average(logs, weights=counts) - 1 / shape)

    if score(1000) < 0:
        return None
    shape = brentq(score, 1e-3, 1000)
    scale = moving[-1] * np.average(np.exp(shape * logs), weights=counts) ** (1 / shape)
    return {"shape": shape, "scale": float(scale), "calm_share": float((speeds <= 0).mean())}


def _peaks(curve: Floats) -> list[int]:
    inner = np.flatnonzero((curve[1:-1] > curve[:-2]) & (curve[1:-1] >= curve[2:])) + 1
    return inner[np.argsort(-curve[inner])][:LISTED_PEAKS].tolist()


def _strongest_lags(centred: Floats, longest: int) -> list[dict[str, float]]:
    """The first lag, and the peaks of the autocorrelation within eight days."""
    size = 2 ** math.ceil(math.log2(len(centred) + max(longest, 30)))
    covariance = np.fft.irfft(np.abs(np.fft.rfft(centred, size)) ** 2)
    if len(centred) < 4 or covariance[0] <= 1e-12:
        return []
    correlation = covariance[: min(max(longest, 30), len(centred) // 2)] / covariance[0]
    return [{"steps": lag, "correlation": correlation[lag]} for lag in [1, *_peaks(correlation)]]


def _strongest_periods(centred: Floats, step_seconds: float) -> list[dict[str, float]]:
    power = np.abs(np.fft.rfft(centred)) ** 2
    return [
        {
            "hours": len(centred) / peak * step_seconds / 3600,
            "variance_share": power[peak] / power.sum(),
        }
        for peak in _peaks(power)
    ]
