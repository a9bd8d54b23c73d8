"""The contract that every model family keeps."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from searchlab.space import Candidate, Params, Space
from searchlab.support.arrays import Floats, Mask
from searchlab.wind.evaluation.dataset import Dataset
from searchlab.wind.evaluation.fitness import CrossValidation
from searchlab.wind.evaluation.folds import WASHOUT, Folds

State = dict[str, Any]
"""What a fit has learnt: arrays, numbers, and lists and dictionaries of them."""


@dataclass(frozen=True, kw_only=True)
class SearchDefaults:
    """How a family is searched when the user does not say.

    Args:
        population: Candidates in a generation.
        generations: Generations. Times `population`, it is the budget of every searcher.
        searcher: The searcher's name.
        fitness: The fitness's name.
        shortlist: How many of the best candidates may be blended into the final model.

    Example:
        >>> SearchDefaults(population=20, generations=5).searcher
        'ga-guided'
    """

    population: int = 12
    generations: int = 4
    searcher: str = "ga-guided"
    fitness: str = "thesis"
    shortlist: int = 1


class Searchable:
    """What a search needs to know of a family, whether it models one site or a fleet."""

    name: str
    space: Space = Space()
    description = ""
    defaults = SearchDefaults()
    presets: Mapping[str, Mapping[str, Any]] = {}
    grid: Mapping[str, Sequence[Any]] = {}
    """The default grid's values; a parameter not named here gets evenly spaced ones."""
    starting_points: Sequence[Params] = ()
    """Good guesses, which the guided genetic algorithm tries first."""
    takes_covariates = True
    weather_margin = 0
    """How many hours past a target time it reads the weather; at most 4. At steps longer than an
    hour, it counts steps."""

    def source_modules(self) -> set[str]:
        """The modules that define it, which travel with it to the workers if they are a user's."""
        return {kind.__module__ for kind in type(self).__mro__}


class Family(Searchable, ABC):
    """A kind of model for one site, with the space of its parameters.

    Subclass it with a `name`, a `space`, `fit` and `predict`; the rest is optional. On a fleet it
    is fitted site by site, with the same parameters for all.

    Example:
        >>> from searchlab.space import Real
        >>> class Damped(Family):
        ...     name = "damped"
        ...     space = Space({"kept": Real(0, 1)})
        ...
        ...     def fit(self, candidate, data, rows):
        ...         return {"mean": data.values[rows].mean()}
        ...
        ...     def predict(self, candidate, state, data):
        ...         kept = candidate.params["kept"] ** np.array(data.horizons)
        ...         return state["mean"] + np.outer(data.values - state["mean"], kept)
        >>> import searchlab
        >>> searchlab.audit(model=Damped, horizon=6, candidates=1).clean
        True
    """

    @abstractmethod
    def fit(self, candidate: Candidate, data: Dataset, rows: Mask) -> State:
        """Learn `data.targets` at the cutoffs in `rows`. A target may be NaN."""

    @abstractmethod
    def predict(self, candidate: Candidate, state: State, data: Dataset) -> Floats:
        """A forecast for every cutoff and horizon, row t using nothing observed after row t."""

    def cross_validate(self, candidate: Candidate, data: Dataset, folds: Folds) -> CrossValidation:
        """Fit every fold. Override it where the folds can share their work."""
        forecasts = [
            self.predict(candidate, self.fit(candidate, data, rows), data) for rows in folds.train.T
        ]
        shape = data.targets.shape
        return CrossValidation.of(np.stack([f.reshape(shape) for f in forecasts], axis=1), folds)

    def shares_work(self, candidate: Candidate) -> bool:
        """Whether its folds are cheaper together. If not, they may run on different workers."""
        return type(self).cross_validate is not Family.cross_validate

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

    def check_memory(self, candidate: Candidate, data: Dataset) -> None:
        """Raise CandidateError if the candidate would not forget. It is called before any fit."""

    def recurrent_weights(self, candidate: Candidate, state: State) -> Floats | None:
        """The reservoir's matrix, where the model has one."""
        return None
