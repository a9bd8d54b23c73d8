"""Which leader a candidate races against."""

from typing import Any, NamedTuple

import numpy as np

from searchlab.space import Candidate
from searchlab.study.evaluating import Evaluate, Rival
from searchlab.study.problem import Problem


class _Best(NamedTuple):
    fitness: float
    number: int
    fold_errors: list[list[float]]


class Rivals:
    """Where candidates are blended, each races the best of its own learner, which keeps the blend
    varied."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._best: dict[Any, _Best] = {}

    def note(self, task: Evaluate, fitness: float, fold_errors: list[list[float]]) -> None:
        """A candidate that ran to the end."""
        new, learner = _Best(fitness, task.number, fold_errors), self._learner(task.candidate)
        self._best[learner] = min(new, self._best.get(learner, new))

    def of(self, candidate: Candidate) -> Rival | None:
        best = self._best.get(self._learner(candidate))
        return Rival(best.fitness, np.array(best.fold_errors)) if best else None

    def _learner(self, candidate: Candidate) -> Any:
        return candidate.params.get("learner") if self._problem.shortlist > 1 else None
