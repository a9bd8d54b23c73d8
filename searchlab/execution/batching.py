"""Packing the tasks of several jobs into batches. A batch is what a worker gets at one time."""

import heapq
import math
from collections import deque
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

from searchlab.execution.work import AnyTask, Job, Outcome, Task

BATCH_OVERHEAD = 0.01
"""The driver's seconds for one batch."""
USUAL_BATCH_SECONDS = 0.5
LONE_DEATHS = 3


@dataclass(frozen=True, eq=False)
class Batch:
    job: Job
    tasks: Sequence[Task]
    deaths: int = 0

    @property
    def is_last_try(self) -> bool:
        return self.deaths == LONE_DEATHS - 1


def balanced(tasks: Sequence[AnyTask], count: int) -> list[list[AnyTask]]:
    """At most `count` lists of about equal cost: the costliest task first, to the lightest list."""
    lists: list[list[AnyTask]] = [[] for _ in range(min(count, len(tasks)))]
    loads = [(0.0, index) for index in range(len(lists))]
    for task in sorted(tasks, key=lambda task: -task.cost):
        load, index = loads[0]
        lists[index].append(task)
        heapq.heapreplace(loads, (load + task.cost, index))
    return lists


class Batcher:
    """Keeps enough jobs going that one's generation barrier leaves no worker idle."""

    def __init__(self, jobs: Iterable[Job]) -> None:
        self._unstarted = deque(jobs)
        self._seconds_per_cost: dict[Job, float] = {}
        """Of each job under way."""
        self._ready: deque[Batch] = deque()
        self._to_ask: deque[Job] = deque()

    @property
    def finished(self) -> bool:
        return not self._unstarted and not self._seconds_per_cost

    def next_batch(self, workers: int) -> Batch | None:
        while True:
            if self._ready:
                batch = self._ready.popleft()
                if not batch.job.withdraw(batch.tasks):
                    return batch
                self._ask_again(batch.job)
            elif self._to_ask:
                self._ask(self._to_ask.popleft(), workers)
            elif self._unstarted:
                self._seconds_per_cost[self._unstarted[0]] = 1.0
                self._ask(self._unstarted.popleft(), workers)
            else:
                return None

    def completed(self, batch: Batch, outcomes: Sequence[Outcome], worker: str) -> None:
        measured = sum(each.seconds for each in outcomes) / sum(t.cost for t in batch.tasks)
        known = self._seconds_per_cost[batch.job]
        self._seconds_per_cost[batch.job] = (known + measured) / 2
        batch.job.deliver(batch.tasks, outcomes, worker)
        self._ask_again(batch.job)

    def died(self, batch: Batch, cause: str) -> None:
        """Retries the tasks one by one, so that a task which kills workers takes no other along."""
        deaths = batch.deaths + (len(batch.tasks) == 1)
        if deaths < LONE_DEATHS:
            self._ready.extendleft(
                replace(batch, tasks=[task], deaths=deaths) for task in batch.tasks
            )
        else:
            failure = f"its worker died or hung {deaths} times: {cause}"
            self.completed(batch, [Outcome(failure=failure)], "none")

    def _ask_again(self, job: Job) -> None:
        if job not in self._to_ask:
            self._to_ask.append(job)

    def _ask(self, job: Job, workers: int) -> None:
        if job not in self._seconds_per_cost:
            return
        share = workers / (len(self._seconds_per_cost) + len(self._unstarted))
        # Long enough that the driver keeps up with all workers, short enough to lose little.
        longest = max(USUAL_BATCH_SECONDS, 2 * BATCH_OVERHEAD * workers)
        tasks = job.next_tasks(workers, math.ceil(share))
        if job.finished:
            del self._seconds_per_cost[job]
            return
        if tasks and job.is_asynchronous:
            self._ready.append(Batch(job, tasks))
            self._ask_again(job)
            return
        seconds = self._seconds_per_cost[job] * sum(task.cost for task in tasks)
        waves = math.ceil(seconds / longest / math.ceil(share))
        count = max(1, min(waves * math.ceil(share), math.floor(seconds / BATCH_OVERHEAD)))
        self._ready.extend(Batch(job, part) for part in balanced(tasks, count))
