"""Which leader a candidate races against."""

from typing import Any, NamedTuple

import numpy as np

from searchlab.space import Candidate
from searchlab.study.evaluating import Evaluate, Rival
from searchlab.study.problem import Problem
from searchlab.study.racing import FEWEST_PARTS


class _Best(NamedTuple):
    fitness: float
    number: int
    fold_errors: list[list[float]]


class Rivals:
    """Where candidates are blended, each races the best of its own learner, which keeps the blend
    varied. A learner that has none yet races the best of all."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._best: dict[Any, _Best] = {}

    def note(self, task: Evaluate, fitness: float, fold_errors: list[list[float]]) -> None:
        """A candidate that ran to the end."""
        new, learner = _Best(fitness, task.number, fold_errors), self._learner(task.candidate)
        self._best[learner] = min(new, self._best.get(learner, new))

    def of(self, candidate: Candidate) -> Rival | None:
        best = own = self._best.get(self._learner(candidate))
        if own is None and self._problem.blends_dropped_candidates:
            best = min(self._best.values(), default=None)
        if best is None:
            return None
        return Rival(best.fitness, np.array(best.fold_errors), is_other_learner=own is None)

    def _learner(self, candidate: Candidate) -> Any:
        return candidate.params.get("learner") if self._problem.shortlist > 1 else None


def first_and_deferred(
    tasks: list[Evaluate], problem: Problem
) -> tuple[list[Evaluate], list[Evaluate]]:
    """A generation's cheaper half goes first, so that the costlier half races a fresh leader."""
    by_cost, half = sorted(tasks, key=lambda task: task.cost), (len(tasks) + 1) // 2
    family, folds = problem.fleet_family, problem.training.folds
    if problem.blends_dropped_candidates and all(
        len(family.parts(task.candidate, folds)) > FEWEST_PARTS for task in by_cost[:half]
    ):
        return by_cost[:half], by_cost[half:]
    return tasks, []
