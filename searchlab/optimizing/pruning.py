"""Stopping a trial once this search's finished curves show that it is very unlikely to win."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from searchlab.optimizing.options import GoalOptions
from searchlab.runs.journal import Record
from searchlab.space import Candidate, Space
from searchlab.strategies.goal import Goal


class Rule(NamedTuple):
    goal: Goal
    by_step: Sequence[float]
    warm_up: int

    def hopeless_end(self, steps: Sequence[Record]) -> Record | None:
        if not self.warm_up < len(steps) <= len(self.by_step):
            return None
        best = min(self.goal.result(step).losses[0] for step in steps)
        return {} if np.inf > best > self.by_step[len(steps) - 1] else None


class Pruner:
    def __init__(self, goal: Goal, space: Space, options: GoalOptions) -> None:
        self._goal, self._options = goal, options
        self._leaders: list[tuple[float, int, list[float]]] = []

    def note(self, candidate: Candidate, row: Record) -> None:
        result = self._goal.result(row["metrics"])
        if "curve" in row and "dropped_after" not in row and not result.violation:
            entry = result.losses[0], row["evaluation"], row["curve"]
            self._leaders = sorted([*self._leaders, entry])[:3]

    def rule_for(self, candidate: Candidate) -> Rule | None:
        if len(self._leaders) < 3 or self._goal.metrics[1:]:
            return None
        steps = min(len(curve) for *_, curve in self._leaders) - 1
        curves = np.fmin.accumulate([curve[:steps] for *_, curve in self._leaders], axis=1)
        return Rule(self._goal, curves.max(axis=0).tolist(), self._options.warm_up)
