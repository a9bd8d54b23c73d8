"""The Tune searcher behind every search: it asks Tune for workers, and keeps them supplied."""

import os
import sys
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import Any

import ray
from ray.tune.search import Searcher

from searchlab.exceptions import SearchlabError
from searchlab.execution.batching import Batch, Batcher
from searchlab.execution.work import Job
from searchlab.tune.resources import Resources, cluster_workers, shortage
from searchlab.tune.runtime import can_grow, version_mismatch
from searchlab.tune.worker import Caller, Delivery, Sealed
from searchlab.version import build_id

THREAD_SETTINGS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")
FRUITLESS_DEATHS = 10
FIRST_WORKERS = 8
"""Unless their number is given, workers double from this many for as long as none is idle."""
FIRST_REMINDER_SECONDS, REMINDER_SECONDS = 15, 120


class Dispatcher(Searcher):
    """What Tune calls a trial is a worker here, and each of its results is a batch's."""

    def __init__(
        self,
        jobs: Iterable[Job],
        mailboxes: Any,
        *,
        workers: int | None,
        resources: Resources,
        note: Callable[[str], None],
    ) -> None:
        super().__init__()
        self.error: BaseException | None = None
        self._batcher, self._mailboxes, self._note = Batcher(jobs), mailboxes, note
        self._fixed_workers, self._resources = workers, resources
        is_set = any(map(os.environ.get, THREAD_SETTINGS))
        self._caller = Caller(os.getcwd(), None if is_set else max(1, int(resources["cpu"])))
        self._starting: set[str] = set()
        self._idle: deque[str] = deque()
        self._busy: dict[str, Batch] = {}
        self._contexts: dict[int, tuple[Any, Any]] = {}
        self._room, self._counted_at = 0, -1.0
        self._has_results, self._deaths = False, 0
        self._remind_at = time.monotonic() + FIRST_REMINDER_SECONDS * bool(self._counted_room())

    @property
    def is_over(self) -> bool:
        return self.error is not None or self._batcher.finished

    def set_search_properties(self, *_: Any, **__: Any) -> bool:
        return True

    def __getstate__(self) -> dict[str, Any]:
        # Tune pickles its settings when it starts; the jobs are not for that.
        return {}

    def save(self, checkpoint_path: str) -> None:
        raise NotImplementedError

    def suggest(self, trial_id: str) -> Any:
        """The config of a new worker, if one is wanted."""
        if self.is_over:
            return Searcher.FINISHED
        if self._idle or len(self._starting) + len(self._busy) >= self._wanted_workers():
            return None
        self._starting.add(trial_id)
        return {"connection": Sealed((self._mailboxes, self._caller))}

    def on_trial_result(self, trial_id: str, result: dict[str, Any]) -> None:
        self._starting.discard(trial_id)
        self._idle.append(trial_id)
        with self._keeping_errors():
            if result["build"] != build_id():
                raise version_mismatch(f"worker {result['worker']}", result["build"])
            if batch := self._busy.pop(trial_id, None):
                self._has_results = True
                outcomes, *printed = result["outcomes"].content
                for text, stream in zip(printed, (sys.stdout, sys.stderr), strict=True):
                    if text:
                        print(text, end="", file=stream, flush=True)
                self._batcher.completed(batch, outcomes, result["worker"])
        self.supply()

    def on_trial_complete(self, trial_id: str, result: Any = None, error: bool = False) -> None:
        """Tune does not say here why a worker ended, so `worker_died` hears of that."""

    def worker_died(self, trial_id: str, cause: str) -> None:
        self._starting.discard(trial_id)
        self._idle = deque(each for each in self._idle if each != trial_id)
        batch, self._deaths = self._busy.pop(trial_id, None), self._deaths + 1
        if self.is_over:
            return
        is_memory = "OutOfMemoryError" in cause or "low on memory" in cause
        last_line = "memory ran out" if is_memory else cause.strip().splitlines()[-1][:300]
        with self._keeping_errors():
            if "No module named 'searchlab" in cause:
                raise version_mismatch("a worker", "none")
            if "ModuleNotFoundError" in cause:
                raise SearchlabError(
                    f"A worker lacks a package that the objective needs: {last_line}"
                )
            if not self._has_results and self._deaths >= FRUITLESS_DEATHS + 3 * self._workers():
                raise SearchlabError(f"Workers keep dying before any result: {last_line}")
            if batch:
                self._batcher.died(batch, last_line)
        self.supply()

    def supply(self) -> None:
        """Gives each idle worker a batch. Once the jobs are over, it lets the idle ones end."""
        with self._keeping_errors():
            while self._idle and not self.error:
                if not (batch := self._batcher.next_batch(self._workers())):
                    break
                worker, tasks = self._idle.popleft(), ray.cloudpickle.dumps(batch.tasks)
                self._busy[worker] = batch
                delivery = Delivery(self._context(batch.job), tasks, batch.is_last_try)
                self._mailboxes.put.remote(worker, delivery)
        while self._idle and self.is_over:
            self._mailboxes.put.remote(self._idle.popleft(), None)

    def say_if_waiting(self) -> None:
        """Tells the user, now and then, why no worker is running."""
        now = time.monotonic()
        if self._idle or self._busy:
            self._remind_at = now + FIRST_REMINDER_SECONDS
        elif now >= self._remind_at and not self.is_over:
            self._remind_at = now + REMINDER_SECONDS
            if not self._counted_room():
                self._note(
                    f"{shortage(self._resources)} The search waits for such a node to join. If "
                    "no autoscaler will add one, interrupt it and ask for less."
                )
            elif can_grow():
                self._note("No worker has started yet. Other jobs may hold the cluster.")

    def _workers(self) -> int:
        """How many workers can run at once."""
        room = max(1, self._counted_room())
        return min(self._fixed_workers or room, room)

    def _wanted_workers(self) -> int:
        if self._fixed_workers:
            return self._fixed_workers
        room = self._counted_room()
        # Workers that wait beyond the cluster's size are what makes an autoscaler add nodes.
        spare = 1 + room // 4 if can_grow() else 0
        return min(room + spare, max(FIRST_WORKERS, 2 * len(self._busy)))

    def _counted_room(self) -> int:
        if time.monotonic() - self._counted_at > 1:
            self._room, self._counted_at = cluster_workers(self._resources), time.monotonic()
        return self._room

    def _context(self, job: Job) -> Any:
        context = job.context
        if id(context) not in self._contexts:
            self._contexts[id(context)] = context, ray.put(context)
        return self._contexts[id(context)][1]

    @contextmanager
    def _keeping_errors(self) -> Iterator[None]:
        """Raised through Tune, an error would be wrapped and would leave its actors behind."""
        try:
            yield
        except Exception as error:
            self.error = self.error or error
