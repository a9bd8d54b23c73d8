"""A model's out-of-fold forecasts for the last weeks of its training data.

Quantiles and the second stage read recent errors. Just after a fit those errors fall in the
training period, where a flexible model looks better than it is; these forecasts take their place.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from searchlab.arrays import Floats, Ints
from searchlab.evaluation.fleet_data import FleetData, Forecast


@dataclass(frozen=True, eq=False)
class RecentForecasts:
    steps: Ints
    """Their origins, in steps since 1970."""
    points: NDArray[np.float32]
    observed: NDArray[np.float32]
    """By site and origin, to recognise the same data again."""

    @classmethod
    def of(cls, out_of_fold: Floats, data: FleetData, length: int) -> "RecentForecasts":
        kept = data.origins >= len(data) - length
        origins = data.origins[kept]
        observed = np.array([site.observed[origins] for site in data.sites], np.float32)
        steps = data.sites[0].first_step + origins
        return cls(steps, out_of_fold[:, kept].astype(np.float32), observed)

    def replacing(self, forecast: Forecast, data: FleetData, origins: Ints, until: int) -> Forecast:
        """`forecast` with these in its place before row `until`, at sites with the same data."""
        steps = data.sites[0].first_step + origins[origins < until]
        _, theirs, ours = np.intersect1d(steps, self.steps, return_indices=True)
        observed = np.array([site.observed[origins[theirs]] for site in data.sites])
        differs = np.abs(observed - self.observed[:, ours]) > 1e-4
        is_same = differs.sum(axis=1) <= 0.1 * len(ours)
        shift = np.zeros_like(forecast.point)
        shift[:, theirs] = np.nan_to_num(self.points[:, ours] - forecast.point[:, theirs])
        shift[~is_same] = 0.0
        quantiles = None if forecast.quantiles is None else forecast.quantiles + shift[..., None]
        return Forecast(forecast.point + shift, quantiles)
