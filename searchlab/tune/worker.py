"""The trainable: a reused actor that runs one batch of tasks for each trial."""

import gc
import os
import pickle
from functools import lru_cache
from typing import Any

import ray
from ray import tune
from threadpoolctl import threadpool_limits

from searchlab.execution.running import outcome_of
from searchlab.execution.work import Context
from searchlab.garbage import collecting_seldom
from searchlab.version import build_id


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
        context = _context_at(reference)
        outcomes = [outcome_of(task, context, may_kill=True) for task in pickle.loads(tasks)]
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
