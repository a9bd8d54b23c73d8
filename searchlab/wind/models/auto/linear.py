"""A linear readout, squared or absolute, on whichever inputs the search finds useful."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from searchlab.space import WEIGHT_SEED, Candidate, Choice, Integer, Params, Real, Space, Switch
from searchlab.support.arrays import Floats, Mask
from searchlab.wind.evaluation.dataset import Dataset
from searchlab.wind.evaluation.fitness import CrossValidation
from searchlab.wind.evaluation.folds import WASHOUT, Folds
from searchlab.wind.models.auto.features import WINDOW_DAYS, Features, fit_features
from searchlab.wind.models.family import Family, State
from searchlab.wind.models.fleet_family import NEIGHBOURS
from searchlab.wind.models.parts.echo_state import check_echo_state
from searchlab.wind.models.parts.quantile import quantile_weights
from searchlab.wind.models.pooled.curtailment import curtailed_targets

L1_ITERATIONS = 10
ENOUGH_ROWS = 6000
SETTLING_STEPS = 280
"""For the reservoir. With 30 days of means before it, hourly models remember 1,000 steps."""
STATE_TOLERANCE = 1e-4
RESERVOIR = {"reservoir": [True]}
LAYER = {"random_layer": [True]}


class LinearReadout(Family):
    """The `linear` learner of `auto`."""

    name = "linear"
    space = Space(
        {
            "lags": Integer(2, 30, log=True),
            "harmonics": Integer(0, 5),
            "longest_mean_days": Choice((14, 28), also=(1, 3, 7)),
            "same_time_means": Choice((True,), also=(False,)),
            "daily_interactions": Switch(),
            "level_curve": Switch(),
            "covariates": Switch(),
            "neighbours": NEIGHBOURS,
            "reservoir": Switch(),
            "reservoir_size": Integer(20, 80, when=RESERVOIR),
            "spectral_radius": Real(0.2, 1, when=RESERVOIR),
            "leak_rate": Real(0.1, 1, ceiling=1, when=RESERVOIR),
            "input_scale": Real(0.2, 2, log=True, when=RESERVOIR),
            "reservoir_gain": Real(0.1, 2, log=True, when=RESERVOIR),
            "random_layer": Switch(),
            "layer_size": Integer(20, 100, when=LAYER),
            "layer_scale": Real(0.5, 2, log=True, when=LAYER),
            "layer_gain": Real(0.1, 2, log=True, when=LAYER),
            "loss": Choice(("absolute", "squared")),
            "penalty": Real(1e-4, 0.1, log=True),
            "predict_change": Switch(),
            "recency": Real(0, 2),
            WEIGHT_SEED: Integer(0, 9999),
        }
    )

    def fit(self, candidate: Candidate, data: Dataset, rows: Mask) -> State:
        state = fit_features(candidate.params, data)
        fits = _fits(candidate.params, state, data, Folds.single(data.targets, rows), every=1)
        return state | {"readouts": [weights[:, 0] for weights, *_ in fits]}

    def predict(self, candidate: Candidate, state: State, data: Dataset) -> Floats:
        features = Features(candidate.params, state, data)
        shared = features.shared()
        columns = [
            _outputs(readout, shared, features.for_horizon(horizon))
            for horizon, readout in zip(data.horizons, state["readouts"], strict=True)
        ]
        return _forecast(candidate.params, data, np.column_stack(columns))

    def cross_validate(self, candidate: Candidate, data: Dataset, folds: Folds) -> CrossValidation:
        params = candidate.params
        fits = _fits(params, fit_features(params, data), data, folds, _rows_apart(data))
        forecasts = [_forecast(params, data, _outputs(*fit)) for fit in fits]
        return CrossValidation.of(np.stack(forecasts, axis=2), folds)

    def cost(self, candidate: Candidate, data: Dataset) -> float:
        params = candidate.params
        width = 30 + params["lags"] + 2 * params["harmonics"]
        width += 3 * params["neighbours"] + 19 * len(data.ahead_levels)
        width += params["reservoir"] * params["reservoir_size"]
        width += params["random_layer"] * params["layer_size"]
        passes = 2 + L1_ITERATIONS * (params["loss"] == "absolute")
        fitting = width * (passes / 280 + width / 4800)
        return 1e-6 * len(data) * len(data.horizons) * (0.2 + fitting / _rows_apart(data))

    def history(self, candidate: Candidate, state: State, data: Dataset) -> int:
        return max(WASHOUT, 8 * data.day)

    def memory(self, data: Dataset) -> int:
        return (max(WINDOW_DAYS) + 2) * data.day + SETTLING_STEPS

    def check_memory(self, candidate: Candidate, data: Dataset) -> None:
        params = candidate.params
        if params["reservoir"]:
            features = Features(params, fit_features(params, data), data)
            inputs = features.reservoir_inputs()
            check_echo_state(features.reservoir(), inputs, SETTLING_STEPS, STATE_TOLERANCE)

    def recurrent_weights(self, candidate: Candidate, state: State) -> Floats | None:
        return state.get("recurrent")


def _baseline(params: Params, data: Dataset) -> Floats:
    """What the penalty shrinks a forecast towards."""
    return data.values * params["predict_change"]


def _forecast(params: Params, data: Dataset, readout: Floats) -> Floats:
    """Not below the training minimum."""
    return np.maximum(readout + _baseline(params, data)[:, None], 0.0)


def _rows_apart(data: Dataset) -> int:
    """Rows minutes apart mostly repeat one another, so a fold learns from as few as one an hour."""
    return max(1, min(len(data) // ENOUGH_ROWS, data.day // 24))


def _outputs(weights: Floats, shared: Floats, own: Floats) -> Floats:
    return shared @ weights[: shared.shape[1]] + own @ weights[shared.shape[1] :]


def _fits(
    params: Params, state: State, data: Dataset, folds: Folds, every: int
) -> Iterator[tuple[Floats, Floats, Floats]]:
    """For each horizon, the weights of every fold, learnt from rows `every` steps apart, and the
    inputs at all rows: those that the horizons share, and its own."""
    features = Features(params, state, data)
    shared, baseline = features.shared(), _baseline(params, data)[::every]
    if data.has_weather:
        curtailed = curtailed_targets(data, folds.used, np.arange(len(data)))
        folds = replace(folds, targets=np.where(curtailed, np.nan, folds.targets))
    if every > 1:
        folds = Folds(folds.targets[::every], folds.train[::every], folds.validation[::every])
    runs, membership = folds.segments
    age_weights = np.exp(params["recency"] * np.linspace(-1, 0, len(baseline)))
    iterations = L1_ITERATIONS if params["loss"] == "absolute" else 0
    for horizon, target in zip(data.horizons, folds.targets.T, strict=True):
        own = features.for_horizon(horizon)
        design = np.hstack([shared[::every], own[::every]])
        importance = age_weights * (folds.used & ~np.isnan(target))
        row_weights = importance[:, None] * folds.train
        weighted = (design[run] * np.sqrt(importance[run, None]) for run in runs)
        grams = np.tensordot(membership, np.array([rows.T @ rows for rows in weighted]), axes=1)
        penalties = np.diag(np.r_[0.0, np.full(design.shape[1] - 1, params["penalty"] + 1e-9)])
        grams += row_weights.sum(axis=0)[:, None, None] * penalties
        wanted, medians = np.nan_to_num(target) - baseline, np.full(len(folds), 0.5)
        inverses = np.linalg.inv(grams)
        weights = quantile_weights(design, wanted, row_weights, inverses, medians, iterations)
        yield weights, shared, own
