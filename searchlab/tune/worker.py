"""The trainable: a reused actor that runs one batch of tasks for each trial."""

import faulthandler
import os
import signal
import sys
import threading
import time
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import ray
from ray import tune
from threadpoolctl import threadpool_limits

from searchlab.exceptions import CandidateError
from searchlab.tune.work import Outcome, Task
from searchlab.version import build_id

GRACE_SECONDS = 5
CACHED_CONTEXTS = 4


class Sealed:
    """Tune copies configs and results, prints them into tags and keeps them for good.

    This makes the copies free and the tag short, and it can be emptied once used.
    """

    def __init__(self, content: Any) -> None:
        self._content = content

    def take(self) -> Any:
        content, self._content = self._content, None
        return content

    def __deepcopy__(self, memo: object) -> "Sealed":
        return self

    def __repr__(self) -> str:
        return "sealed"


@dataclass(frozen=True)
class Order:
    context: Any
    """An object reference."""
    tasks: Sequence[Task]


class TimedOut(BaseException):
    """Not an Exception, so that a model's own `except` cannot swallow it."""


class BatchTrainable(tune.Trainable):
    def setup(self, config: dict[str, Any]) -> None:
        self._contexts: dict[Any, Any] = {}
        self._name = f"{ray.get_runtime_context().get_node_id()[:8]}/{os.getpid()}"

    def reset_config(self, new_config: dict[str, Any]) -> bool:
        return True

    def step(self) -> dict[str, Any]:
        order: Order = self.config["order"].take()
        context = self._context(order.context)
        with warnings.catch_warnings(action="ignore"):
            outcomes = [_outcome(task, context) for task in order.tasks]
        report = {"outcomes": Sealed(outcomes), "worker": self._name, "build": build_id()}
        return report | {"done": True}

    def _context(self, reference: Any) -> Any:
        if reference not in self._contexts:
            if len(self._contexts) == CACHED_CONTEXTS:
                del self._contexts[next(iter(self._contexts))]
            self._contexts[reference] = ray.get(reference)
            # Only now, since unpickling the context may have loaded another BLAS.
            threadpool_limits(1)
        return self._contexts[reference]


def _outcome(task: Task, context: Any) -> Outcome:
    started, value, failure = time.perf_counter(), None, None
    try:
        with _deadline(task.timeout):
            value = task.run(context)
    except TimedOut:
        failure = f"it ran past the timeout of {task.timeout:g} s"
    except CandidateError as error:
        failure = str(error)
    except (Exception, SystemExit) as error:
        failure = f"{type(error).__name__}: {error}"[:500]
    return Outcome(value, time.perf_counter() - started, failure)


@contextmanager
def _deadline(seconds: float) -> Iterator[None]:
    """An alarm interrupts Python code. Compiled code that ignores it loses its process."""

    def ring(*_: object) -> None:
        raise TimedOut

    can_ring = hasattr(signal, "SIGALRM") and threading.current_thread() is threading.main_thread()
    faulthandler.dump_traceback_later(seconds + GRACE_SECONDS, exit=True, file=sys.__stderr__ or 2)
    if can_ring:
        signal.signal(signal.SIGALRM, ring)
        signal.setitimer(signal.ITIMER_REAL, seconds)
    try:
        yield
    finally:
        if can_ring:
            signal.setitimer(signal.ITIMER_REAL, 0)
        faulthandler.cancel_dump_traceback_later()
