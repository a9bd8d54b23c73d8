"""Spreading one candidate's parts, such as its folds, over several workers."""

from dataclasses import replace

import numpy as np

from searchlab.exceptions import CandidateError
from searchlab.execution.work import Outcome
from searchlab.wind.search.evaluating import CrossValidate
from searchlab.wind.search.problem import Problem

FIRST_ROUND = 3
"""Most candidates that are pruned are so within this many parts."""


class Spread:
    """A candidate whose parts run as shares, each a task of its own.

    One that may be pruned runs in rounds, each of which doubles its finished parts. So it can still
    be dropped before most of its work is done.
    """

    def __init__(self, problem: Problem, task: CrossValidate, parts: int, workers: int) -> None:
        self._problem, self._task, self._parts, self._workers = problem, task, parts, workers
        self.outcomes: dict[range, Outcome | None] = {}
        """By share. None stands for one that is under way."""

    def next_round(self) -> list[CrossValidate]:
        task, start = self._task, sum(map(len, self.outcomes))
        wanted = max(FIRST_ROUND, 2 * start) if task.rival else self._parts
        places = np.array_split(np.arange(start, min(wanted, self._parts)), self._workers)
        shares = [range(own[0], own[-1] + 1) for own in places if len(own)]
        self.outcomes |= dict.fromkeys(shares)
        return [replace(task, share=own, cost=task.cost * len(own) / self._parts) for own in shares]

    def joined(self) -> Outcome | None:
        """None if it needs another round. The shares are read in order, as one worker runs them."""
        outcomes = [outcome for outcome in self.outcomes.values() if outcome]
        seconds, results = sum(each.seconds for each in outcomes), []
        for outcome in outcomes:
            if outcome.failure:
                break
            results += outcome.value
        try:
            evaluation = self._task.joined(self._problem, results, self._parts)
        except CandidateError as error:
            return Outcome(seconds=seconds, failure=str(error))
        if evaluation:
            return Outcome(evaluation, seconds)
        return replace(outcome, seconds=seconds) if outcome.failure else None
