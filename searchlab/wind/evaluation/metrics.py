"""Forecast errors."""

import math

import numpy as np

from searchlab.support.arrays import Floats
from searchlab.wind.evaluation.quantiles import crps, pinball


def error_metrics(
    observed: Floats, forecast: Floats, capacity: float | None = None
) -> dict[str, float]:
    """Errors over the pairs whose observation is known. Bias is observed minus forecast."""
    known = ~np.isnan(observed)
    if not known.any():
        return dict.fromkeys(error_metrics(*np.ones((2, 1))), math.nan) | {"n": 0}
    observed, forecast = observed[known], forecast[known]
    error = observed - forecast
    mae, mse = float(np.abs(error).mean()), float((error**2).mean())
    nonzero = observed != 0
    nmse = _ratio(mse, observed.var())
    covariance = ((observed - observed.mean()) * (forecast - forecast.mean())).mean()
    return {
        "n": len(error),
        "mae": mae,
        "rmse": math.sqrt(mse),
        "mse": mse,
        "bias": float(error.mean()),
        "nmse": nmse,
        "nrmse": math.sqrt(nmse),
        "mape": 100 * _ratio(np.abs(error[nonzero] / observed[nonzero]).sum(), nonzero.sum()),
        "mape_left_out": int((~nonzero).sum()),
        "nmae": 100 * mae / capacity if capacity else math.nan,
        "r2": 1 - nmse,
        "correlation": _ratio(covariance, observed.std() * forecast.std()),
        "centred_rmsd": float(error.std()),
        "observed_std": float(observed.std()),
        "forecast_std": float(forecast.std()),
    }


def gain(reference_error: float, model_error: float) -> float:
    """By how many per cent the model's error is below the reference's."""
    return 100 * _ratio(reference_error - model_error, reference_error)


def interval_metrics(
    observed: Floats, quantiles: Floats, levels: tuple[float, ...], point: Floats | None = None
) -> dict[str, float]:
    """Mean pinball loss, CRPS, and the coverage and width between the outer quantiles.

    For the CRPS, `point` stands in for a median that is not among the levels.
    """
    known = ~np.isnan(observed)
    if not known.any():
        return dict.fromkeys(("pinball", "crps", "coverage", "interval_width"), math.nan)
    observed, quantiles = observed[known], quantiles[known]
    losses = pinball(observed, quantiles, levels).mean(axis=0)
    inside = (observed >= quantiles[:, 0]) & (observed <= quantiles[:, -1])
    whole, every = quantiles, levels
    if point is not None and 0.5 not in levels:
        every = tuple(sorted((*levels, 0.5)))
        whole = np.sort(np.column_stack([quantiles, point[known]]), axis=1)
    return {
        "pinball": float(losses.mean()),
        "crps": crps(observed, whole, every),
        "coverage": 100 * float(inside.mean()),
        "interval_width": float((quantiles[:, -1] - quantiles[:, 0]).mean()),
    }


def _ratio(numerator: float, denominator: float) -> float:
    return float(numerator / denominator) if denominator else math.nan
