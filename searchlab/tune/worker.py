"""The trainable: a reused actor that runs one batch of tasks for each trial."""

import faulthandler
import gc
import math
import os
import pickle
import sys
import time
from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import ray
from ray import tune
from threadpoolctl import threadpool_limits

from searchlab.execution.running import outcome_of
from searchlab.execution.work import Context, Outcome, Task
from searchlab.garbage import collecting_seldom
from searchlab.version import build_id

GRACE_SECONDS = 5


class Payload:
    """A large value in a trial's config or result, which can be taken out once.

    Tune copies configs and results, prints them into tags and keeps them for good. This makes
    the copies free and the tag short, and frees the memory after use.
    """

    def __init__(self, content: Any) -> None:
        self._content = content

    def take(self) -> Any:
        content, self._content = self._content, None
        return content

    def __deepcopy__(self, memo: object) -> "Payload":
        return self

    def __repr__(self) -> str:
        return "payload"


class BatchTrainable(tune.Trainable):
    def reset_config(self, new_config: dict[str, Any]) -> bool:
        return True

    def step(self) -> dict[str, Any]:
        reference, tasks = self.config["batch"].take()
        outcomes = _run_watched(pickle.loads(tasks), _context_at(reference))
        worker = f"{ray.get_runtime_context().get_node_id()[:8]}/{os.getpid()}"
        return {"outcomes": Payload(outcomes), "worker": worker, "build": build_id(), "done": True}


@lru_cache(maxsize=4)
def _context_at(reference: Any) -> Context:
    with collecting_seldom():
        context = ray.get(reference)
        context.prepare()
    # Only now, since unpickling the context may have loaded another BLAS.
    threadpool_limits(1)
    if not gc.get_freeze_count():
        # A full collection would stop for a tenth of a second to walk the imported modules.
        gc.freeze()
    return context


def _run_watched(tasks: Sequence[Task], context: Context) -> list[Outcome]:
    """Compiled code that ignores a task's alarm loses its process."""
    outcomes, due = [], -math.inf
    try:
        for task in tasks:
            # Setting the watchdog starts a thread, which costs too much for every short task.
            if abs(time.monotonic() + task.timeout - due) > GRACE_SECONDS / 5:
                due = time.monotonic() + task.timeout
                seconds = task.timeout + GRACE_SECONDS
                faulthandler.dump_traceback_later(seconds, exit=True, file=sys.__stderr__ or 2)
            outcomes.append(outcome_of(task, context))
    finally:
        faulthandler.cancel_dump_traceback_later()
    return outcomes
