"""The contract of a learner."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from searchlab.space import Choice, Parameter, Params
from searchlab.support.arrays import Floats, Mask
from searchlab.wind.evaluation.fitness import CrossValidation
from searchlab.wind.evaluation.folds import Folds
from searchlab.wind.models.family import State


class Learner(ABC):
    """Inputs have a row for each cutoff, in order of time. Targets may be NaN."""

    parameters: Mapping[str, Parameter]
    memory = 0
    """The most earlier rows of inputs that a forecast depends on."""

    def check_memory(self, params: Params, inputs: Floats, steps: int) -> None:  # noqa: B027
        """Raise CandidateError unless it forgets its inputs within `steps` rows."""

    @abstractmethod
    def fit(self, params: Params, inputs: Floats, targets: Floats, rows: Mask) -> State: ...

    @abstractmethod
    def predict(self, params: Params, state: State, inputs: Floats) -> Floats: ...

    def cross_validate(self, params: Params, inputs: Floats, folds: Folds) -> CrossValidation:
        forecasts = [
            self.predict(params, self.fit(params, inputs, folds.targets, rows), inputs)
            for rows in folds.train.T
        ]
        return CrossValidation.of(np.stack(forecasts, axis=1), folds)


def learner_parameters(
    learners: Mapping[str, Learner], searched: tuple[str, ...]
) -> dict[str, Parameter]:
    """The `learner` choice, and each learner's parameters, active while it is the one chosen."""
    others = tuple(name for name in learners if name not in searched)
    parameters: dict[str, Parameter] = {"learner": Choice(searched, also=others)}
    for learner in learners.values():
        for name, parameter in learner.parameters.items():
            users = [key for key, each in learners.items() if name in each.parameters]
            parameters[name] = replace(parameter, when={"learner": users, **parameter.when})
    return parameters


def standardisation(inputs: Floats) -> tuple[Floats, Floats]:
    """Each column's mean and deviation; a constant column keeps its scale."""
    deviation = inputs.std(axis=0)
    return inputs.mean(axis=0), np.where(deviation > 1e-9, deviation, 1.0)
