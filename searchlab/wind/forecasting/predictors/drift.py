"""Following the drift in a weather model's errors.

For weeks at a time the forecast wind is too strong or too weak, or a farm gives less than it did.
An error in the wind matters most halfway up the power curve, and little at its two flat ends. So
the recent errors are fitted with a few such shapes, which then correct the next forecasts.
"""

from dataclasses import dataclass

import numpy as np

from searchlab.support.arrays import Floats, Ints
from searchlab.wind.evaluation.dataset import Dataset
from searchlab.wind.evaluation.fleet_data import FleetData, Forecast
from searchlab.wind.evaluation.validation import mean_of_known
from searchlab.wind.evaluation.windows import fading_sum
from searchlab.wind.forecasting.predictors.past_errors import at_target_times

DRIFT_DAYS = 30
HALF_LIFE_DAYS = (5, 5, 12, 12)
"""For each of the shapes."""
PRIOR = 0.15
"""Each fit starts from about a day without error, so that a few errors count for little."""


@dataclass(frozen=True, eq=False)
class Drift:
    weights: Floats
    """How much of each shape's recent error lasts. Where nothing drifts, they are near zero."""

    @classmethod
    def calibrated(cls, out_of_fold: Floats, data: FleetData) -> "Drift":
        """Fits the drift's weights to the first stage's point forecasts at `data.cutoffs`."""
        from scipy.optimize import nnls

        gram, products = 1e-6 * np.eye(len(HALF_LIFE_DAYS)), np.zeros(len(HALF_LIFE_DAYS))
        for points, site in zip(out_of_fold, data.sites, strict=True):
            errors = site.targets[data.cutoffs] - points
            design = _terms(points, data.cutoffs, site)[~np.isnan(errors)]
            gram += design.T @ design
            products += design.T @ errors[~np.isnan(errors)]
        root = np.linalg.cholesky(gram)
        return cls(nnls(root.T, np.linalg.solve(root, products))[0])

    def corrected(self, forecast: Forecast, data: FleetData, cutoffs: Ints) -> Forecast:
        pairs = zip(forecast.point, data.sites, strict=True)
        return forecast.moved(np.array([_terms(p, cutoffs, s) @ self.weights for p, s in pairs]))


def _terms(points: Floats, cutoffs: Ints, site: Dataset) -> Floats:
    """The error that the recent errors suggest, by cutoff, horizon and shape."""
    past = mean_of_known(at_target_times(points, cutoffs, site), axis=1)
    errors = site.observed - past
    shapes = _shapes(past, np.arange(len(site)), site)
    sizes = []
    for shape, days in zip(shapes.T, HALF_LIFE_DAYS, strict=True):
        products = np.column_stack([shape * errors, shape**2 * ~np.isnan(errors)])
        sums = fading_sum(products, days * site.day, DRIFT_DAYS * site.day)[cutoffs]
        sizes.append(sums[:, 0] / (sums[:, 1] + PRIOR * site.day))
    return _shapes(points, cutoffs[:, None] + site.horizons, site) * np.transpose(sizes)[:, None]


def _shapes(points: Floats, rows: Ints, site: Dataset) -> Floats:
    """The three forms of a drift: a share of the output, an error in the wind, and an error that
    follows the time of day."""
    share = np.clip(points, 0, 1)
    slope = np.sqrt(share * (1 - share))
    angle = 2 * np.pi * ((site.first_step + rows) % site.steps_per_day) / site.steps_per_day
    return np.stack([share, slope, slope * np.sin(angle), slope * np.cos(angle)], axis=-1)
