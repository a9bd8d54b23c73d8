"""The contract that every model family keeps."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from searchlab.arrays import Floats, Mask
from searchlab.evaluation.dataset import Dataset
from searchlab.evaluation.fitness import CrossValidation
from searchlab.evaluation.folds import WASHOUT, Folds
from searchlab.space import Candidate, Space

State = dict[str, Any]
"""What a fit has learnt: arrays, numbers, and lists and dictionaries of them."""


@dataclass(frozen=True, kw_only=True)
class SearchDefaults:
    population: int = 12
    generations: int = 4
    searcher: str = "ga"
    fitness: str = "thesis"
    shortlist: int = 1
    """How many of the best candidates may be combined into the final model."""


class Family(ABC):
    """Subclass it with a `name`, a `space`, `fit` and `predict`; the rest is optional."""

    name: str
    space: Space = Space()
    description = ""
    defaults = SearchDefaults()
    presets: Mapping[str, Mapping[str, Any]] = {}
    grid: Mapping[str, Sequence[Any]] = {}
    """The default grid's values; a parameter not named here gets evenly spaced ones."""
    takes_covariates = True

    @abstractmethod
    def fit(self, candidate: Candidate, data: Dataset, rows: Mask) -> State:
        """Learn `data.targets` at the origins in `rows`. A target may be NaN."""

    @abstractmethod
    def predict(self, candidate: Candidate, state: State, data: Dataset) -> Floats:
        """A forecast for every origin and horizon, row t using nothing observed after row t."""

    def cross_validate(self, candidate: Candidate, data: Dataset, folds: Folds) -> CrossValidation:
        """Fit every fold. Override it where the folds can share their work."""
        forecasts = [
            self.predict(candidate, self.fit(candidate, data, rows), data) for rows in folds.train.T
        ]
        shape = data.targets.shape
        return CrossValidation.of(np.stack([f.reshape(shape) for f in forecasts], axis=1), folds)

    def cost(self, candidate: Candidate, data: Dataset) -> float:
        """A guess at the seconds a cross-validation takes; it only sizes the first batches."""
        return 1.0

    def history(self, candidate: Candidate, state: State, data: Dataset) -> int:
        """The fewest steps of data that a forecast needs."""
        return WASHOUT

    def memory(self, data: Dataset) -> int | None:
        """The most steps of history that any of its forecasts depends on, if that is known."""
        return None

    def model_memory(self, candidate: Candidate, state: State, data: Dataset) -> int | None:
        """The same for one fitted model. Where it is None, searchlab measures it."""
        return self.memory(data)

    def check_memory(self, candidate: Candidate, data: Dataset) -> None:  # noqa: B027
        """Raise CandidateError if the candidate would not forget. It is called before any fit."""

    def recurrent_weights(self, candidate: Candidate, state: State) -> Floats | None:
        """The reservoir's matrix, where the model has one."""
        return None

    def source_modules(self) -> set[str]:
        """The modules that define it, which travel with it to the workers if they are a user's."""
        return {kind.__module__ for kind in type(self).__mro__}
