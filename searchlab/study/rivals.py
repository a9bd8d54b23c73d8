"""Which leader a candidate races against."""

from typing import Any, NamedTuple

import numpy as np

from searchlab.forecasting.ensemble import has_second_stage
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
    varied. On a fleet, a learner that has none yet races the best of all."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._best: dict[Any, _Best] = {}

    def note(self, task: Evaluate, fitness: float, fold_errors: list[list[float]]) -> None:
        """A candidate that ran to the end."""
        new, learner = _Best(fitness, task.number, fold_errors), self._learner(task.candidate)
        self._best[learner] = min(new, self._best.get(learner, new))

    def of(self, candidate: Candidate) -> Rival | None:
        best = own = self._best.get(self._learner(candidate))
        if own is None and _races_across_learners(self._problem):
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
    if not _races_across_learners(problem):
        return tasks, []
    by_cost, half = sorted(tasks, key=lambda task: task.cost), (len(tasks) + 1) // 2
    return by_cost[:half], by_cost[half:]


def _races_across_learners(problem: Problem) -> bool:
    """A regression is raced by site, so it needs several. And a second stage would need every
    member's forecasts for every fold."""
    data = problem.training.data
    is_blended = problem.shortlist > 1 and not has_second_stage(problem.fleet_family, data)
    return is_blended and len(data.sites) > FEWEST_PARTS
