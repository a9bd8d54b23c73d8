"""The evaluations of one generation that are waiting or under way."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from searchlab.exceptions import CandidateError
from searchlab.execution.work import Outcome
from searchlab.study.evaluating import Evaluate
from searchlab.study.problem import Problem

SMALLEST_SHARE_SECONDS = 0.2


class Generation:
    """Offers tasks, and gives one outcome a candidate however many tasks that took."""

    def __init__(self, problem: Problem, keys: list[str], new: list[Evaluate]) -> None:
        self.keys = keys
        """Of all the candidates that the strategy asked for, those fitted earlier included."""
        self._problem, self._waiting = problem, new
        self._outstanding = 0
        self._shares: dict[str, dict[range, Outcome | None]] = {}

    @property
    def is_over(self) -> bool:
        return not (self._waiting or self._outstanding)

    def tasks(self, workers: int) -> list[Evaluate]:
        """Where workers outnumber the candidates, each one's folds or sites spread over them."""
        waiting, self._waiting = self._waiting, []
        tasks = [each for task in waiting for each in self._split(task, workers // len(waiting))]
        self._outstanding += len(tasks)
        return tasks

    def withdraw(self, tasks: Sequence[Evaluate]) -> None:
        self._outstanding -= len(tasks)

    def completed(
        self, tasks: Sequence[Evaluate], outcomes: Sequence[Outcome]
    ) -> Iterator[tuple[Evaluate, Outcome]]:
        """The candidates that these outcomes complete."""
        self._outstanding -= len(tasks)
        for task, outcome in zip(tasks, outcomes, strict=True):
            if task.share is None:
                yield task, outcome
                continue
            shares = self._shares[task.key]
            shares[task.share] = outcome
            if None not in shares.values():
                yield task, self._joined(task, self._shares.pop(task.key))

    def _split(self, task: Evaluate, workers: int) -> list[Evaluate]:
        workers = min(workers, int(task.cost / SMALLEST_SHARE_SECONDS))
        if workers < 2:
            return [task]
        parts = len(self._problem.fleet_family.parts(task.candidate, self._problem.training.folds))
        places = np.array_split(np.arange(parts), min(workers, parts))
        shares = [range(own[0], own[-1] + 1) for own in places]
        self._shares[task.key] = dict.fromkeys(shares)
        return [replace(task, share=own, cost=task.cost * len(own) / parts) for own in shares]

    def _joined(self, task: Evaluate, shares: dict[range, Outcome | None]) -> Outcome:
        """The shares are read in order, as one worker would have run them."""
        outcomes = [outcome for outcome in shares.values() if outcome]
        seconds, parts, results = sum(each.seconds for each in outcomes), list(shares)[-1].stop, []
        for outcome in outcomes:
            if outcome.failure:
                break
            results += outcome.value
        try:
            evaluation = task.joined(self._problem, results, parts)
        except CandidateError as error:
            return Outcome(seconds=seconds, failure=str(error))
        return Outcome(evaluation, seconds) if evaluation else replace(outcome, seconds=seconds)
