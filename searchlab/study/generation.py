"""The evaluations of one generation that are waiting or under way."""

from collections.abc import Iterator, Sequence

from searchlab.execution.work import Outcome
from searchlab.study.evaluating import Evaluate
from searchlab.study.objective import Objective
from searchlab.study.spreading import Spread

SMALLEST_SHARE_SECONDS = 0.2


class Generation:
    """Offers tasks, and gives one outcome a candidate however many tasks that took."""

    def __init__(self, objective: Objective, keys: list[str], new: list[Evaluate]) -> None:
        self.keys = keys
        """Of all the candidates that the strategy asked for, those fitted earlier included."""
        self._objective, self._waiting = objective, new
        self._outstanding = 0
        self._spreads: dict[str, Spread] = {}

    @property
    def is_over(self) -> bool:
        return not (self._waiting or self._outstanding)

    def tasks(self, workers: int) -> list[Evaluate]:
        """Where workers outnumber the candidates, each one's steps may spread over them."""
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
            spread = self._spreads[task.key]
            spread.outcomes[task.share] = outcome
            if None in spread.outcomes.values():
                continue
            if joined := spread.joined():
                del self._spreads[task.key]
                yield task, joined
            else:
                self._waiting += spread.next_round()

    def _split(self, task: Evaluate, workers: int) -> list[Evaluate]:
        workers = min(workers, int(task.cost / SMALLEST_SHARE_SECONDS))
        if workers < 2 or task.share or self._objective.separate_steps(task.candidate) < 2:
            return [task]
        self._spreads[task.key] = Spread(self._objective, task, workers)
        return self._spreads[task.key].next_round()
