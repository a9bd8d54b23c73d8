"""The reference that reads the weather: what an analyst would fit in a few lines."""

import numpy as np

from searchlab.space import Candidate
from searchlab.support.arrays import Floats, Ints, Mask
from searchlab.wind.evaluation.dataset import Dataset, futures
from searchlab.wind.evaluation.windows import hinges, last_known, trailing_mean
from searchlab.wind.models.family import State
from searchlab.wind.models.parts.quantile import quantile_weights
from searchlab.wind.models.references import Reference

KNOT_QUANTILES = (0.25, 0.5, 0.75)
ERROR_DAYS = 7
ITERATIONS = 20
PENALTY = 0.05


class WeatherRegression(Reference):
    """A power curve of one forecast wind, then for each horizon a median regression on the curve's
    value, its latest error, its mean error over a week, and the latest observation."""

    name = "weather-regression"
    description = "A small regression on the newest weather run and the latest error"
    takes_covariates = True

    def fit(self, candidate: Candidate, data: Dataset, rows: Mask) -> State:
        cutoffs = data.cutoffs[rows[data.cutoffs]]
        state = _power_curve(data, rows)
        weights = []
        # Unlike `data.targets`, these include the times that no run covered.
        targets = futures(data.measured, data.horizons)[cutoffs]
        for design, target in zip(_designs(state, data, cutoffs), targets.T, strict=True):
            known = ~np.isnan(target)
            weights.append(_regression(design[known], target[known], ITERATIONS))
        return state | {"weights": np.array(weights)}

    def predict(self, candidate: Candidate, state: State, data: Dataset) -> Floats:
        return self.at_cutoffs(state, data, np.arange(len(data)))

    def at_cutoffs(self, state: State, data: Dataset, cutoffs: Ints) -> Floats:
        pairs = zip(_designs(state, data, cutoffs), state["weights"], strict=True)
        return np.column_stack([design @ weights for design, weights in pairs])

    def cost(self, candidate: Candidate, data: Dataset) -> float:
        return 2e-6 * len(data) * len(data.horizons)

    def model_memory(self, candidate: Candidate, state: State, data: Dataset) -> int:
        return ERROR_DAYS * data.day


def _power_curve(data: Dataset, rows: Mask) -> State:
    """Of the forecast that follows the target most closely, at the shortest horizon."""
    known = rows & data.covered[:, 0] & ~np.isnan(data.targets[:, 0])
    if not (data.ahead_levels and known.any()):
        return {}
    weather, targets = data.weather_at(data.horizons[0])[known], data.targets[known, 0]
    channel = data.main_wind(weather, targets)
    knots = np.quantile(weather[:, channel], KNOT_QUANTILES)
    curve = _regression(_basis(weather[:, channel], knots), targets, 0)
    return {"channel": channel, "knots": knots, "curve": curve}


def _basis(wind: Floats, knots: Floats) -> Floats:
    return np.column_stack([np.ones(len(wind)), wind, hinges(wind, knots)])


def _designs(state: State, data: Dataset, cutoffs: Ints) -> list[Floats]:
    """For each horizon, the inputs at these cutoffs."""
    plain = np.column_stack([np.ones(len(data)), data.values])[cutoffs]
    if "curve" not in state:
        return [plain] * len(data.horizons)
    curve = _basis(data.ahead[:, state["channel"]], state["knots"]) @ state["curve"]
    has_run = True if data.ahead_covered is None else data.ahead_covered[data.weather_rows]
    errors = np.where(has_run, data.observed - curve[data.weather_rows], np.nan)
    latest, age = last_known(errors)
    week = np.nan_to_num(trailing_mean(errors, ERROR_DAYS * data.day))
    recent = np.column_stack([plain, (latest * (age < data.day))[cutoffs], week[cutoffs]])
    designs = []
    for horizon, covered in zip(data.horizons, data.covered[cutoffs].T[:, :, None], strict=True):
        expected = curve[data.weather_rows[cutoffs] + horizon]
        inputs = np.column_stack([recent, expected, expected**2])
        designs.append(np.hstack([inputs * covered, plain * ~covered]))
    return designs


def _regression(design: Floats, target: Floats, iterations: int) -> Floats:
    """Least squares, or with iterations the median regression."""
    gram: Floats = design.T @ design + PENALTY * np.eye(design.shape[1])
    inverse = np.linalg.inv(gram)[None].astype(float)
    ones, median = np.ones((len(target), 1)), np.array([0.5])
    return quantile_weights(design, target, ones, inverse, median, iterations)[:, 0]
