"""A family made of a transform, lags of its output, and a learner."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from searchlab.arrays import Floats, Mask
from searchlab.evaluation.dataset import Dataset, delayed, lagged
from searchlab.evaluation.fitness import CrossValidation
from searchlab.evaluation.folds import WASHOUT, Folds
from searchlab.models.family import Family, SearchDefaults, State
from searchlab.models.learners.base import Learner, learner_parameters
from searchlab.models.learners.registry import LEARNERS
from searchlab.models.transforms.base import Transform
from searchlab.space import Candidate, Choice, Integer, Parameter, Params, Space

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
        params = candidate.params
        state = self._fit_inputs(params, data)
        inputs = self._inputs(params, state, data)
        return state | {"learner": self._learner(params).fit(params, inputs, data.targets, rows)}

    def predict(self, candidate: Candidate, state: State, data: Dataset) -> Floats:
        params = candidate.params
        return self._learner(params).predict(
            params, state["learner"], self._inputs(params, state, data)
        )

    def cross_validate(self, candidate: Candidate, data: Dataset, folds: Folds) -> CrossValidation:
        params = candidate.params
        inputs = self._inputs(params, self._fit_inputs(params, data), data)
        return self._learner(params).cross_validate(params, inputs, folds)

    def history(self, candidate: Candidate, state: State, data: Dataset) -> int:
        return WASHOUT + max(state["lags"]) + self.transform.memory(candidate.params, data)

    def recurrent_weights(self, candidate: Candidate, state: State) -> Floats | None:
        return state["learner"].get("recurrent")

    def source_modules(self) -> set[str]:
        learners = list(self.learners.values())
        parts = [self.transform, *learners, *(v for each in learners for v in vars(each).values())]
        return super().source_modules() | {type(part).__module__ for part in parts}

    def _learner(self, params: Params) -> Learner:
        return self.learners[params["learner"]]

    def _fit_inputs(self, params: Params, data: Dataset) -> State:
        by_correlation = params["lag_choice"] == "correlated"
        lags = correlated_lags(data, params["lags"]) if by_correlation else range(params["lags"])
        return {"transform": self.transform.fit(params, data), "lags": list(lags)}

    def _inputs(self, params: Params, state: State, data: Dataset) -> Floats:
        signals = self.transform.signals(params, state["transform"], data)
        covariates = self.transform.covariates(params, state["transform"], data)
        return np.hstack(
            [
                *(delayed(signals, lag) for lag in state["lags"]),
                lagged(covariates, params["covariate_lags"]),
                data.ahead_at_targets,
            ]
        )


def correlated_lags(data: Dataset, count: int) -> list[int]:
    """The newest value, and the lags within two days that correlate most with the targets."""
    reach = max(count, min(2 * data.day, WASHOUT))
    past = lagged(data.values - data.values.mean(), reach)
    targets = np.nan_to_num(data.targets - data.values.mean())
    strength = np.abs(past.T @ targets).mean(axis=1)
    strength[0] = np.inf
    return sorted(np.argsort(-strength, kind="stable")[:count].tolist())
