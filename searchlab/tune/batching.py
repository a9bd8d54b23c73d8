"""Sharing the tasks of several workloads among trials."""

import heapq
import math
from collections import deque
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

from searchlab.tune.work import AnyTask, Delegating, Outcome, Task, Workload

TRIAL_OVERHEAD = 0.02
"""The driver's seconds for one trial."""
USUAL_BATCH_SECONDS = 2.0
LONE_DEATHS = 3
FED_BY_THE_DRIVER = 8
"""Up to this many workers, the driver's batches keep them busy and no trial needs helpers."""


@dataclass(frozen=True, eq=False)
class Batch:
    workload: Workload
    tasks: Sequence[Task]
    deaths: int = 0
    cores: int = 1


def balanced(tasks: Sequence[AnyTask], count: int) -> list[list[AnyTask]]:
    """At most `count` lists of about equal cost: the dearest task first, to the lightest list."""
    lists: list[list[AnyTask]] = [[] for _ in range(min(count, len(tasks)))]
    loads = [(0.0, index) for index in range(len(lists))]
    for task in sorted(tasks, key=lambda task: -task.cost):
        load, index = loads[0]
        lists[index].append(task)
        heapq.heapreplace(loads, (load + task.cost, index))
    return lists


class Batcher:
    """Keeps enough workloads going that one's generation barrier leaves no worker idle."""

    def __init__(self, workloads: Iterable[Workload], *, whole_cluster: bool = False) -> None:
        """On the `whole_cluster` it is Ray that bounds the cores in use, so helpers may queue."""
        self._whole_cluster = whole_cluster
        self._unstarted = deque(workloads)
        self._seconds_per_cost: dict[Workload, float] = {}
        """Of each workload under way."""
        self._ready: deque[Batch] = deque()
        self._to_ask: deque[Workload] = deque()
        self._has_results = False

    @property
    def finished(self) -> bool:
        return not self._unstarted and not self._seconds_per_cost

    def next_batch(self, workers: int) -> Batch | None:
        while True:
            if self._ready:
                batch = self._ready.popleft()
                if not batch.workload.withdraw(batch.tasks):
                    return batch
                self._to_ask.append(batch.workload)
            elif self._to_ask:
                self._ask(self._to_ask.popleft(), workers)
            elif self._unstarted:
                self._seconds_per_cost[self._unstarted[0]] = 1.0
                self._ask(self._unstarted.popleft(), workers)
            else:
                return None

    def completed(self, batch: Batch, outcomes: Sequence[Outcome], worker: str) -> None:
        measured = sum(each.seconds for each in outcomes) / sum(t.cost for t in batch.tasks)
        known = self._seconds_per_cost[batch.workload]
        self._seconds_per_cost[batch.workload] = (known + measured) / 2
        self._has_results = True
        batch.workload.deliver(batch.tasks, outcomes, worker)
        self._to_ask.append(batch.workload)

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

    def _ask(self, workload: Workload, workers: int) -> None:
        if workload not in self._seconds_per_cost:
            return
        share = workers / (len(self._seconds_per_cost) + len(self._unstarted))
        # Long enough that the driver keeps up with all workers, short enough to lose little.
        longest = max(USUAL_BATCH_SECONDS, 2 * TRIAL_OVERHEAD * workers)
        if isinstance(workload, Delegating) and (share <= 1 or workers > FED_BY_THE_DRIVER):
            # Twice its share, so that the others take the cores while one breeds.
            cores = max(1, math.ceil(2 * share - 1) if self._whole_cluster else math.floor(share))
            if stretch := workload.stretch(workers, cores, longest):
                self._ready.append(Batch(workload, [stretch], cores=cores))
                return
        tasks = workload.next_tasks(workers)
        if workload.finished:
            del self._seconds_per_cost[workload]
            return
        seconds = self._seconds_per_cost[workload] * sum(task.cost for task in tasks)
        waves = math.ceil(seconds / longest / math.ceil(share))
        count = max(1, min(waves * math.ceil(share), math.floor(seconds / TRIAL_OVERHEAD)))
        if not self._has_results:
            # A worker that started only for a later round would hold that round up for seconds.
            count = max(count, min(math.ceil(share), FED_BY_THE_DRIVER))
        self._ready.extend(Batch(workload, part) for part in balanced(tasks, count))
