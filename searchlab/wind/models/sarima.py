"""Seasonal ARIMA with a daily season.

statsmodels supplies the model: its specification, its stationary and invertible parametrisation
and its lag polynomials. The coefficients are fitted by conditional least squares, because its
Kalman likelihood is far too slow for ten folds of a seasonal model.
"""

import numpy as np

from searchlab.space import Candidate, Integer, Space
from searchlab.support.arrays import Floats, Ints, Mask
from searchlab.wind.compiling import compiled_on_first_use
from searchlab.wind.evaluation.dataset import Dataset
from searchlab.wind.evaluation.folds import WASHOUT
from searchlab.wind.models.family import Family, State

SLOWEST_DECAY = 0.98
"""The most of an error that the moving-average part may keep after a day, or after 24 steps if
those are longer. At the edge of invertibility it would never forget."""


class Sarima(Family):
    name = "sarima"
    description = "Seasonal ARIMA with a daily season"
    space = Space(
        {
            "ar_order": Integer(0, 3),
            "differences": Integer(0, 1, ceiling=2),
            "ma_order": Integer(0, 2),
            "seasonal_ar_order": Integer(0, 2),
            "seasonal_differences": Integer(0, 1, ceiling=2),
            "seasonal_ma_order": Integer(0, 1),
        }
    )
    presets = {"paper": dict(zip(space.parameters, (1, 0, 1, 0, 1, 1), strict=True))}
    grid = {"ar_order": (1, 2), "ma_order": (0, 1), "seasonal_ar_order": (0, 1)}
    takes_covariates = False

    def fit(self, candidate: Candidate, data: Dataset, rows: Mask) -> State:
        from scipy.optimize import least_squares
        from statsmodels.tsa.arima.params import SARIMAXParams
        from statsmodels.tsa.arima.specification import SARIMAXSpecification

        p, d, q, *seasonal = (candidate.params[name] for name in self.space.parameters)
        # Coarse data has no daily season that the ordinary lags do not already cover.
        seasonal_order = (*seasonal, data.day) if data.day > max(p, q, 1) else (0, 0, 0, 0)
        specification = SARIMAXSpecification(
            order=(p, d, q),
            seasonal_order=seasonal_order,
            enforce_stationarity=True,
            enforce_invertibility=True,
            concentrate_scale=True,
        )
        differencing = np.ones(1)
        for lag in [1] * d + [data.day] * seasonal_order[1]:
            differencing = np.convolve(differencing, np.r_[1, np.zeros(lag - 1), -1])
        mean = float(np.nanmean(data.observed[rows]))
        coefficients = SARIMAXParams(specification)

        def state_at(free: Floats) -> State:
            if len(free):
                coefficients.params = specification.constrain_params(free)
            ar = np.convolve(coefficients.reduced_ar_poly.coef, differencing)
            ma = coefficients.reduced_ma_poly.coef
            ma = ma * SLOWEST_DECAY ** (np.arange(len(ma)) / max(data.day, 24))
            return {"mean": mean, "ar": -ar[1:], "ma": ma[1:]}

        def shocks(free: Floats) -> Floats:
            return _filtered(state_at(free), data.observed)[1][rows]

        free = np.zeros(specification.k_params)
        if len(free):
            free = least_squares(shocks, free + 0.1, ftol=1e-4, max_nfev=25).x
        return state_at(free)

    def predict(self, candidate: Candidate, state: State, data: Dataset) -> Floats:
        values, shocks = _filtered(state, data.observed)
        paths = _paths(values, shocks, *_terms(state), max(data.horizons))
        return paths[:, np.array(data.horizons) - 1] + state["mean"]

    def history(self, candidate: Candidate, state: State, data: Dataset) -> int:
        return WASHOUT + len(state["ar"]) + len(state["ma"])


def _terms(state: State) -> tuple[Ints, Floats, Ints, Floats]:
    ar, ma = np.flatnonzero(state["ar"]), np.flatnonzero(state["ma"])
    return ar + 1, state["ar"][ar], ma + 1, state["ma"][ma]


def _filtered(state: State, observed: Floats) -> tuple[Floats, Floats]:
    return _filter(observed - state["mean"], *_terms(state))


@compiled_on_first_use
def _filter(
    centred: Floats, ar_lags: Ints, ar: Floats, ma_lags: Ints, ma: Floats
) -> tuple[Floats, Floats]:
    """The series with each gap taken by its forecast, and the one-step errors."""
    values, shocks = np.zeros(len(centred)), np.zeros(len(centred))
    for row in range(len(centred)):
        expected = 0.0
        for term in range(len(ar)):
            if row >= ar_lags[term]:
                expected += ar[term] * values[row - ar_lags[term]]
        for term in range(len(ma)):
            if row >= ma_lags[term]:
                expected += ma[term] * shocks[row - ma_lags[term]]
        values[row] = expected if np.isnan(centred[row]) else centred[row]
        shocks[row] = values[row] - expected
    return values, shocks


@compiled_on_first_use
def _paths(
    values: Floats, shocks: Floats, ar_lags: Ints, ar: Floats, ma_lags: Ints, ma: Floats, steps: int
) -> Floats:
    paths = np.zeros((len(values), steps))
    for row in range(len(values)):
        for step in range(1, steps + 1):
            expected = 0.0
            for term in range(len(ar)):
                offset = step - ar_lags[term]
                if offset > 0:
                    expected += ar[term] * paths[row, offset - 1]
                elif row + offset >= 0:
                    expected += ar[term] * values[row + offset]
            for term in range(len(ma)):
                offset = step - ma_lags[term]
                if offset <= 0 <= row + offset:
                    expected += ma[term] * shocks[row + offset]
            paths[row, step - 1] = expected
    return paths
