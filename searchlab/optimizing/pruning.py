"""The pruner of generators: it stops a trial that is clearly behind the best ones at its step."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from searchlab.runs.journal import Record
from searchlab.space import Candidate
from searchlab.strategies.goal import Goal
from searchlab.study.objective import Evaluation

LEADERS = 3


class Limits(NamedTuple):
    by_step: Sequence[float]
    """The loss that a trial must have reached by each step."""

    def stops(
        self, objective: Any, candidate: Candidate, steps: Sequence[Any]
    ) -> Evaluation | None:
        if len(steps) > len(self.by_step) or not steps[-1].best > self.by_step[len(steps) - 1]:
            return None
        return replace(objective.so_far(steps), dropped_after=len(steps))


class CurvePruner:
    def __init__(self, goal: Goal) -> None:
        self._goal = goal
        self._leaders: list[tuple[float, int, list[float]]] = []

    def note(self, candidate: Candidate, row: Record) -> None:
        result = self._goal.result(row["metrics"])
        if "curve" in row and "dropped_after" not in row and not result.violation:
            entry = result.losses[0], row["evaluation"], row["curve"]
            self._leaders = sorted([*self._leaders, entry])[:LEADERS]

    def rule_for(self, candidate: Candidate) -> Limits | None:
        if len(self._leaders) < LEADERS:
            return None
        steps = min(len(curve) for *_, curve in self._leaders) - 1
        curves = np.fmin.accumulate([curve[:steps] for *_, curve in self._leaders], axis=1)
        return Limits(curves.max(axis=0).tolist())
