"""A family made of a transform, lags of its output, and a learner."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from searchlab.space import Candidate, Choice, Integer, Parameter, Params, Space
from searchlab.support.arrays import Floats, Mask
from searchlab.wind.evaluation.dataset import Dataset, delayed, lagged
from searchlab.wind.evaluation.fitness import CrossValidation
from searchlab.wind.evaluation.folds import WASHOUT, Folds
from searchlab.wind.models.family import Family, SearchDefaults, State
from searchlab.wind.models.learners.base import Learner, learner_parameters
from searchlab.wind.models.learners.registry import LEARNERS
from searchlab.wind.models.transforms.base import Transform

LAG_PARAMETERS = {
    "lags": Integer(1, 12),
    "lag_choice": Choice(("recent", "correlated")),
    "covariate_lags": Choice((1,)),
}


class Hybrid(Family):
    def __init__(
        self,
        name: str,
        description: str,
        *,
        learner: str,
        transform: Transform | None = None,
        learners: Mapping[str, Learner] = LEARNERS,
        parameters: Mapping[str, Parameter] | None = None,
        presets: Mapping[str, Mapping[str, Any]] | None = None,
        grid: Mapping[str, Sequence[Any]] | None = None,
        defaults: SearchDefaults = Family.defaults,
    ) -> None:
        """`parameters` replace the usual ranges of the lags."""
        self.name, self.description, self.defaults = name, description, defaults
        self.transform, self.learners = transform or Transform(), learners
        self.presets, self.grid = presets or {}, grid or {}
        self.space = Space(
            {
                **self.transform.parameters,
                **LAG_PARAMETERS,
                **(parameters or {}),
                **learner_parameters(learners, (learner,)),
            }
        )

    def fit(self, candidate: Candidate, data: Dataset, rows: Mask) -> State:
        params, learner = candidate.params, self._learner(candidate.params)
        state = self._fit_inputs(params, data, rows)
        past = self._past(params, state, data)
        fitted = [
            learner.fit(params, np.hstack([past, part.ahead_at_targets]), part.targets, rows)
            for part in _horizon_groups(data)
        ]
        return state | {"learners": fitted}

    def predict(self, candidate: Candidate, state: State, data: Dataset) -> Floats:
        params, learner = candidate.params, self._learner(candidate.params)
        past, fitted = self._past(params, state, data), _learner_states(state)
        parts = _horizon_groups(data) if len(fitted) > 1 else [data]
        return np.hstack(
            [
                learner.predict(params, own, np.hstack([past, part.ahead_at_targets]))
                for own, part in zip(fitted, parts, strict=True)
            ]
        )

    def cross_validate(self, candidate: Candidate, data: Dataset, folds: Folds) -> CrossValidation:
        """Folds that chose the same lags share their inputs, and whatever the learner can share."""
        params = candidate.params
        states = [self._fit_inputs(params, data, rows) for rows in folds.train.T]
        alike: dict[Any, list[int]] = {}
        for fold, state in enumerate(states):
            alike.setdefault(fold if state["transform"] else tuple(state["lags"]), []).append(fold)
        results = [
            self._cross_validate_learner(params, states[group[0]], data, folds.subset(group))
            for group in alike.values()
        ]
        return CrossValidation.merged(results, [len(group) for group in alike.values()])

    def shares_work(self, candidate: Candidate) -> bool:
        return type(self._learner(candidate.params)).cross_validate is not Learner.cross_validate

    def history(self, candidate: Candidate, state: State, data: Dataset) -> int:
        return WASHOUT + max(state["lags"]) + self.transform.memory(candidate.params, data)

    def model_memory(self, candidate: Candidate, state: State, data: Dataset) -> int | None:
        if state["transform"]:
            return None  # Exponential smoothing, whose memory depends on its fitted constants.
        reach = self.history(candidate, state, data) + candidate.params["covariate_lags"]
        return max(reach, self._learner(candidate.params).memory)

    def check_memory(self, candidate: Candidate, data: Dataset) -> None:
        params, learner = candidate.params, self._learner(candidate.params)
        if learner.memory:
            state = self._fit_inputs(params, data, np.ones(len(data), bool))
            weather = _horizon_groups(data)[0].ahead_at_targets
            inputs = np.hstack([self._past(params, state, data), weather])
            filtered = max(state["lags"]) + self.transform.memory(params, data)
            learner.check_memory(params, inputs, max(WASHOUT, learner.memory - filtered))

    def recurrent_weights(self, candidate: Candidate, state: State) -> Floats | None:
        return _learner_states(state)[0].get("recurrent")

    def source_modules(self) -> set[str]:
        learners = list(self.learners.values())
        parts = [self.transform, *learners, *(v for each in learners for v in vars(each).values())]
        return super().source_modules() | {type(part).__module__ for part in parts}

    def _learner(self, params: Params) -> Learner:
        return self.learners[params["learner"]]

    def _fit_inputs(self, params: Params, data: Dataset, rows: Mask) -> State:
        count, by_correlation = params["lags"], params["lag_choice"] == "correlated"
        lags = correlated_lags(data, count, rows) if by_correlation else range(count)
        return {"transform": self.transform.fit(params, data, rows), "lags": list(lags)}

    def _past(self, params: Params, state: State, data: Dataset) -> Floats:
        """The inputs that all horizons share: lags of the target and of the covariates."""
        signals = self.transform.signals(params, state["transform"], data)
        covariates = self.transform.covariates(params, state["transform"], data)
        lags = [delayed(signals, lag) for lag in state["lags"]]
        return np.hstack([*lags, lagged(covariates, params["covariate_lags"])])

    def _cross_validate_learner(
        self, params: Params, state: State, data: Dataset, folds: Folds
    ) -> CrossValidation:
        past, parts = self._past(params, state, data), _horizon_groups(data)
        results = [
            self._learner(params).cross_validate(
                params,
                np.hstack([past, part.ahead_at_targets]),
                folds.for_horizon(column) if len(parts) > 1 else folds,
            )
            for column, part in enumerate(parts)
        ]
        return CrossValidation.joined(results)


def _horizon_groups(data: Dataset) -> list[Dataset]:
    """One learner serves all horizons, unless each has its own weather."""
    return data.by_horizon() if data.has_weather else [data]


def _learner_states(state: State) -> list[State]:
    """A model of format 1 has a single `learner`, whatever its weather."""
    return state["learners"] if "learners" in state else [state["learner"]]


def correlated_lags(data: Dataset, count: int, rows: Mask) -> list[int]:
    """The newest value, and the lags within two days that correlate most with the targets."""
    reach, mean = max(count, min(2 * data.day, WASHOUT)), data.values[rows].mean()
    past = lagged(data.values - mean, reach)[rows]
    strength = np.abs(past.T @ np.nan_to_num(data.targets[rows] - mean)).mean(axis=1)
    strength[0] = np.inf
    return sorted(np.argsort(-strength, kind="stable")[:count].tolist())
