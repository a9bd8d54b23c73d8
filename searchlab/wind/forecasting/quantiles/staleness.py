"""Widening quantiles when a forecast's inputs are old.

A training part may have no long gap to learn from. So gaps are planted in it, to measure how far
they move this model's forecasts. That variance is added wherever real inputs are as old.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from searchlab.support.arrays import Floats, Ints
from searchlab.wind.evaluation.dataset import Dataset
from searchlab.wind.evaluation.fleet_data import FleetData
from searchlab.wind.evaluation.windows import trailing_sum
from searchlab.wind.forecasting.quantiles.adaptation import deviation_of

TRIAL_STEPS = 2400
GAP_CYCLE = 800
"""Every so many steps the target goes missing, and half a cycle later the covariates."""
GAP_STEPS = (200, 60, 300)
WINDOWS = (1, 6, 24, 96, 336)


def gap_variances(predict: Callable[[FleetData], Floats], data: FleetData) -> Floats:
    """The variance that each kind of gap adds, by horizon. `predict` is at `data.cutoffs`."""
    from scipy.optimize import nnls

    data = data.since(len(data) - TRIAL_STEPS)
    # Sites fall silent at different times, as their neighbours seldom fail with them.
    gapped = [_with_gaps(site, 137 * place) for place, site in enumerate(data.sites)]
    squares = (predict(replace(data, sites=tuple(gapped))) - predict(data)) ** 2
    pairs = zip(gapped, data.sites, strict=True)
    design = np.vstack([(_staleness(a) - _staleness(b))[data.cutoffs] for a, b in pairs])
    columns = np.nan_to_num(squares).reshape(len(design), -1).T
    return np.array([nnls(design, column)[0] for column in columns])


def widened(
    quantiles: Floats, levels: tuple[float, ...], cutoffs: Ints, site: Dataset, variances: Floats
) -> Floats:
    """One site's quantiles by cutoff, horizon and level, spread about their median."""
    added = _staleness(site)[cutoffs] @ variances.T
    factor = np.sqrt(1 + added / np.maximum(deviation_of(quantiles, levels) ** 2, 1e-6))
    median = quantiles[..., [np.abs(np.subtract(levels, 0.5)).argmin()]]
    return np.asarray(median + factor[..., None] * (quantiles - median))


def _with_gaps(site: Dataset, delay: int) -> Dataset:
    cycle, place = np.divmod(np.arange(len(site)) + delay, GAP_CYCLE)
    length = np.take(GAP_STEPS, cycle, mode="wrap")
    target, covariates = ((place >= a) & (place < a + length) for a in (100, GAP_CYCLE // 2 + 100))
    return site.with_gaps(target, covariates)


def _staleness(site: Dataset) -> Floats:
    """The squared share of recent rows that were missing: a few scattered gaps do little harm."""
    covariates = np.zeros(len(site)) if site.covariate_gaps is None else site.covariate_gaps
    target = np.isnan(site.observed) & (site.withheld is None)
    gaps = np.column_stack([target, covariates])
    return np.hstack([(trailing_sum(gaps, window) / window) ** 2 for window in WINDOWS])
