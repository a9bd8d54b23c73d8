"""The inputs of the auto family: some shared by all horizons, some made for each target time."""

import numpy as np

from searchlab.space import WEIGHT_SEED, Params
from searchlab.support.arrays import Floats
from searchlab.wind.evaluation.dataset import AHEAD_HOURS, Dataset, delayed, lagged
from searchlab.wind.evaluation.windows import hinges, trailing_mean, trailing_sum
from searchlab.wind.models.family import State
from searchlab.wind.models.learners.base import standardisation
from searchlab.wind.models.parts.reservoir import Reservoir, random_reservoir

WINDOW_DAYS = (1, 3, 7, 14, 28)
NEIGHBOUR_GAIN = 0.5
"""Below one, so that the penalty holds the many neighbours back more than a site's own past."""
KNOT_QUANTILES = (0.15, 0.35, 0.55, 0.75, 0.9)


def fit_features(params: Params, data: Dataset) -> State:
    """Centres, scales, knots and random weights: all that `Features` needs beside the data."""
    mean, deviation = standardisation(np.column_stack([data.values, data.covariates]))
    ahead_mean, ahead_deviation = standardisation(data.weather_at(0))
    state: State = {
        "mean": mean,
        "deviation": deviation,
        "knots": np.quantile(data.values, KNOT_QUANTILES),
        "ahead_mean": ahead_mean,
        "ahead_deviation": ahead_deviation,
    }
    features = Features(params, state, data)
    rng = np.random.default_rng([params[WEIGHT_SEED], 2])
    if params["reservoir"]:
        size, width = params["reservoir_size"], features.reservoir_inputs().shape[1]
        state["recurrent"] = random_reservoir(
            params[WEIGHT_SEED], size, min(1.0, 5 / size), params["spectral_radius"]
        )
        state["input_weights"] = params["input_scale"] * _sparse_weights(rng, width, size)
        state["bias"] = rng.uniform(-0.5, 0.5, size)
    if params["random_layer"]:
        size, width = params["layer_size"], features.layer_inputs(data.horizons[0]).shape[1]
        state["layer_weights"] = params["layer_scale"] * _sparse_weights(rng, width, size)
        state["layer_bias"] = rng.uniform(-1, 1, size)
    return state


def _sparse_weights(rng: np.random.Generator, inputs: int, units: int) -> Floats:
    """About three inputs a unit: simple interactions are easier to learn than mixtures of all."""
    weights = rng.standard_normal((inputs, units))
    lottery = rng.random((inputs, units))
    kept = (lottery < 3 / inputs) | (lottery == lottery.min(axis=0))
    return weights * kept / np.sqrt(kept.sum(axis=0))


class Features:
    """Every column has about unit variance, so that one penalty suits them all."""

    def __init__(self, params: Params, state: State, data: Dataset) -> None:
        self._params, self._state, self._data = params, state, data
        measured = np.column_stack([data.values, data.covariates])
        columns = (measured - state["mean"]) / state["deviation"]
        self._level = columns[:, 0]
        self._covariates = columns[:, 1:] if params["covariates"] else columns[:, :0]
        self._observed = np.where(np.isnan(data.observed), np.nan, self._level)
        self._ahead = (data.ahead - state["ahead_mean"]) / state["ahead_deviation"]
        self._days = [days for days in WINDOW_DAYS if days <= params["longest_mean_days"]]
        self._means = [self._mean(days * data.day) for days in self._days]
        self._same_time = [self._mean(days, data.day) for days in self._days]

    def _mean(self, window: int, stride: int = 1) -> Floats:
        mean = trailing_mean(self._observed, window, stride)
        return np.where(np.isnan(mean), self._level, mean)

    def _at_target_time(self, signal: Floats, horizon: int) -> Floats:
        """`signal` at the newest step that shares the target's time of day."""
        return delayed(signal, -horizon % self._data.day)

    def _clock(self, harmonics: int, horizon: int = 0) -> Floats:
        return 2**0.5 * self._data.daily_harmonics(harmonics, horizon)

    def _weather(self, steps: int, hours: int = 0) -> Floats:
        offset = steps + hours * self._data.hour
        return self._ahead[np.maximum(self._data.weather_rows + offset, 0)]

    def reservoir(self) -> Reservoir:
        state, leak_rate = self._state, self._params["leak_rate"]
        return Reservoir(state["recurrent"], state["input_weights"], state["bias"], leak_rate)

    def reservoir_inputs(self) -> Floats:
        anomaly = self._level - self._same_time[-1]
        return np.column_stack([self._level, anomaly, self._clock(1), self._covariates])

    def layer_inputs(self, horizon: int) -> Floats:
        levels = list(self._data.ahead_levels)
        around = np.mean([self._weather(horizon, k)[:, levels] for k in range(-2, 3)], axis=0)
        return np.column_stack(
            [
                self._level,
                self._at_target_time(self._same_time[-1], horizon),
                self._clock(1, horizon),
                self._covariates,
                self._weather(horizon),
                # Twice, so that more of the sparse units are wired to the forecast wind.
                around,
                around,
            ]
        )

    def shared(self) -> Floats:
        params, state, day = self._params, self._state, self._data.day
        columns = [np.ones(len(self._level)), lagged(self._level, params["lags"]), *self._means]
        if params["same_time_means"]:
            # What is usual at the cutoff's time, so that the readout can form its anomaly.
            columns += [delayed(mean, day) for mean in self._same_time]
            columns += [delayed(self._same_time[-1], day + lag) for lag in (1, 2)]
        if params["level_curve"]:
            columns.append(hinges(self._data.values, state["knots"]) / state["deviation"][0])
        covariates = self._covariates
        for covariate in covariates.T:
            usual = delayed(trailing_mean(covariate, 7, day), day)
            columns += [covariate, covariate - usual, covariate - delayed(covariate, day)]
            columns += [covariate - delayed(covariate, lag) for lag in (1, 3)]
        if self._data.neighbours is not None and params["neighbours"]:
            columns += self._neighbour_columns(self._data.neighbours[:, : params["neighbours"]])
        if params["reservoir"]:
            states = self.reservoir().run(self.reservoir_inputs())
            columns.append(params["reservoir_gain"] * states)
        return np.column_stack(columns)

    def _neighbour_columns(self, anomalies: Floats) -> list[Floats]:
        """Each neighbour's anomaly over the last 2 steps, 6 steps and day."""
        scale = NEIGHBOUR_GAIN / self._state["deviation"][0]
        return [scale * trailing_sum(anomalies, n) / n for n in (2, 6, self._data.day)]

    def for_horizon(self, horizon: int) -> Floats:
        params, state = self._params, self._state
        clock = self._clock(params["harmonics"], horizon)
        columns = [clock]
        if params["same_time_means"]:
            columns += [self._at_target_time(mean, horizon) for mean in self._same_time]
            usual = self._same_time[min(2, len(self._same_time) - 1)]
            columns += [self._at_target_time(usual, horizon + offset) for offset in (-1, 1)]
        if params["daily_interactions"]:
            anomaly = self._level - delayed(self._same_time[-1], self._data.day)
            wave = self._clock(2, horizon)
            columns += [0.5 * wave * each[:, None] for each in (anomaly, self._means[0])]
        if self._ahead.shape[1]:
            columns += self._weather_columns(horizon)
        if params["random_layer"]:
            drive = self.layer_inputs(horizon) @ state["layer_weights"] + state["layer_bias"]
            columns.append(params["layer_gain"] * np.tanh(drive))
        return np.column_stack(columns)

    def _weather_columns(self, horizon: int) -> list[Floats]:
        """The forecast around the target time, and at the cutoff, where its error can be seen."""
        knots = np.array([-1.0, -0.4, 0.2, 0.8, 1.5])
        columns = [self._weather(horizon), self._weather(0)]
        for column in self._data.ahead_levels:
            near = range(-AHEAD_HOURS, AHEAD_HOURS + 1)
            window = np.column_stack([self._weather(horizon, k)[:, column] for k in near])
            smooth = window[:, AHEAD_HOURS - 1 : AHEAD_HOURS + 2].mean(axis=1)
            now = self._weather(0)[:, column]
            columns += [window, hinges(smooth, knots), hinges(now, knots)]
        return columns
