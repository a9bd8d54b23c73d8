"""A model's first-stage forecasts of its training period, each made without its target.

They have two uses. Quantiles and the second stage read recent errors. Just after a fit those errors
fall in the training period, where a flexible model looks better than it is, so these forecasts take
their place. And a refit calibrates on them, instead of cross-validating every member again.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from searchlab.support.arrays import Floats, Ints, Mask
from searchlab.wind.evaluation.fleet_data import FleetData, Forecast

MOST_CHANGED = 0.1
"""Data is still the same if this share of it has been corrected since."""


@dataclass(frozen=True, eq=False)
class HeldOutForecasts:
    steps: Ints
    """Their cutoffs, in steps since 1970."""
    points: NDArray[np.float32]
    observed: NDArray[np.float32]
    """By site and cutoff, to recognise the same data again."""
    spreads: NDArray[np.float16] | None = None
    """Any quantiles, less the point."""
    is_whole: bool = False
    """Whether they span the training period, and not just its last weeks."""

    @classmethod
    def of(cls, forecast: Forecast, data: FleetData, length: int) -> "HeldOutForecasts":
        """Keeps the last `length` steps of forecasts that were made at `data.cutoffs`."""
        # The last row is the first cutoff that the new model itself forecasts from.
        kept = (data.cutoffs >= len(data) - length) & (data.cutoffs < len(data) - 1)
        cutoffs, points = data.cutoffs[kept], forecast.point[:, kept]
        measured = np.array([site.measured[cutoffs] for site in data.sites], np.float32)
        spreads = None
        if forecast.quantiles is not None:
            spreads = (forecast.quantiles[:, kept] - points[..., None]).astype(np.float16)
        steps = data.sites[0].first_step + cutoffs
        return cls(steps, points.astype(np.float32), measured, spreads, length >= len(data))

    def replacing(self, forecast: Forecast, data: FleetData, cutoffs: Ints, until: int) -> Forecast:
        """Puts the kept forecasts into `forecast` before row `until`, at sites whose data is still
        the same."""
        theirs, ours, is_same = self._matched(data, cutoffs[cutoffs < until])
        shift = np.zeros_like(forecast.point)
        shift[:, theirs] = np.nan_to_num(self.points[:, ours] - forecast.point[:, theirs])
        shift[~is_same] = 0.0
        return forecast.moved(shift)

    def at_cutoffs(self, data: FleetData) -> Forecast | None:
        """At `data.cutoffs`, NaN where there is none. None if the data is another."""
        theirs, ours, is_same = self._matched(data, data.cutoffs)
        if not is_same.all():
            return None
        points: Floats = np.full((len(data.sites), len(data.cutoffs), len(data.horizons)), np.nan)
        points[:, theirs] = self.points[:, ours]
        if self.spreads is None:
            return Forecast(points)
        spreads = np.zeros((*points.shape, self.spreads.shape[3]))
        spreads[:, theirs] = self.spreads[:, ours]
        return Forecast(points, points[..., None] + spreads)

    def _matched(self, data: FleetData, cutoffs: Ints) -> tuple[Ints, Ints, Mask]:
        """The places of the shared cutoffs among those and ours, and the sites that are alike."""
        steps = data.sites[0].first_step + cutoffs
        _, theirs, ours = np.intersect1d(steps, self.steps, return_indices=True)
        measured = np.array([site.measured[cutoffs[theirs]] for site in data.sites])
        differs = np.abs(measured - self.observed[:, ours]) > 1e-4
        return theirs, ours, differs.sum(axis=1) <= MOST_CHANGED * len(ours)
