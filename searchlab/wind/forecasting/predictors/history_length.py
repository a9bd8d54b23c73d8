"""Measuring how much history a model's forecasts depend on."""

from collections.abc import Callable

import numpy as np

from searchlab.support.arrays import Floats, Ints
from searchlab.wind.evaluation.fleet_data import FleetData

Predict = Callable[[FleetData, Ints], Floats]
"""Point forecasts by site, cutoff and horizon."""

TOLERANCE = 0.005
"""A model has forgotten what moves its forecast by under this share of the series' deviation."""
MARGIN = 5
"""A measured memory must do this many times better, since it will meet other data."""
LONGEST_DAYS = 4000
LONGEST_STEPS = 300_000
PROBES = 6
PROBED_CUTOFFS = 48


def forgetting_error(predict: Predict, data: FleetData, memory: int) -> float:
    """The most that forecasts from `memory` steps of history differ from those from all of it.

    It is a share of each site's deviation. Where `data` is too short to tell, it is repeated.
    """
    data = _repeated(data, 2 * memory + 20 * PROBED_CUTOFFS)
    is_observed = np.array([~np.isnan(site.observed) for site in data.sites])
    deviations = np.array([np.nanstd(site.measured) for site in data.sites])[:, None, None]
    # Memory counts from an observation, as a gap is filled from the value before it.
    last = len(data) - memory - PROBED_CUTOFFS
    present = is_observed[:, last // 2 : last].sum(axis=0)
    starts = last // 2 + np.flatnonzero(present == present.max())
    starts = starts[np.linspace(0, len(starts) - 1, PROBES).astype(int)]
    probed = memory - 1 + np.arange(PROBED_CUTOFFS)
    whole = predict(data, (starts[:, None] + probed).ravel())
    errors = []
    for start, expected in zip(starts, np.split(whole, PROBES, axis=1), strict=True):
        error = np.abs(predict(data.since(start), probed) - expected) / deviations
        errors.append(error[is_observed[:, start] | ~is_observed.any(axis=1)].max(initial=0.0))
    return float(np.nan_to_num(np.max(errors), nan=np.inf))


def measured_memory(predict: Predict, data: FleetData, least: int) -> int | None:
    """The first of `least`, twice that, and so on, after which it has forgotten; else None."""
    memory = least
    while memory <= min(LONGEST_DAYS * data.sites[0].day, LONGEST_STEPS):
        if forgetting_error(predict, data, memory) <= TOLERANCE / MARGIN:
            return memory
        memory *= 2
    return None


def _repeated(data: FleetData, length: int) -> FleetData:
    """Whole days are repeated, so that the daily cycle runs on."""
    if len(data) >= length:
        return data
    period = len(data) - len(data) % data.sites[0].day or len(data)
    return data.map(lambda site: site.take(np.arange(length) % period))
