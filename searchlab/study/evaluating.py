"""The task that evaluates a candidate, whole or some steps of it."""

import math
import time
from collections.abc import Sequence
from contextlib import closing
from dataclasses import dataclass
from typing import Any

from searchlab.space import Candidate
from searchlab.study.objective import Evaluation, Objective, Rule


@dataclass(frozen=True, eq=False)
class Evaluate:
    key: str
    number: int
    candidate: Candidate
    cost: float
    timeout: float
    rule: Rule | None = None
    share: range | None = None
    """The steps to run, where the others go to other workers."""

    def run(self, objective: Objective) -> Evaluation | list[Any]:
        """The evaluation, or for a share of the steps, their results."""
        steps, started = [], time.perf_counter()
        with closing(objective.steps(self.candidate, self.share)) as running:
            for step in running:
                steps.append(step)
                if not self.share and (stopped := self._stopped(objective, steps)):
                    return stopped
        return steps if self.share else objective.scored(steps, time.perf_counter() - started)

    def joined(self, objective: Objective, steps: Sequence[Any], whole: int) -> Evaluation | None:
        """What `run` would have given, from the first results of its shares; None if too few."""
        for count in range(1, len(steps) + 1):
            if stopped := self._stopped(objective, steps[:count]):
                return stopped
        return objective.scored(steps, math.inf) if len(steps) == whole else None

    def _stopped(self, objective: Objective, steps: Sequence[Any]) -> Evaluation | None:
        return self.rule.stops(objective, self.candidate, steps) if self.rule else None
