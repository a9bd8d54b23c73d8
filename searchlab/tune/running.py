"""Running tasks in a worker's process, each under its deadline."""

import faulthandler
import gc
import math
import os
import pickle
import signal
import sys
import threading
import time
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from typing import Any

import ray
from threadpoolctl import threadpool_limits

from searchlab.exceptions import CandidateError
from searchlab.tune.work import Outcome, Preparable, Task

GRACE_SECONDS = 5
CACHED_CONTEXTS = 4
CACHED_BYTES = 4_000_000
"""More contexts stay while they pack this small: a helper serves all of a comparison's in turn."""

_contexts: dict[Any, Any] = {}
_packed_bytes: dict[Any, int] = {}


class TimedOut(BaseException):
    """Not an Exception, so that a model's own `except` cannot swallow it."""


@cache
def worker_name() -> str:
    return f"{ray.get_runtime_context().get_node_id()[:8]}/{os.getpid()}"


def context_at(reference: Any) -> Any:
    if reference not in _contexts:
        _contexts[reference] = ray.get(reference)
        if isinstance(_contexts[reference], Preparable):
            _contexts[reference].prepare()
        while len(_contexts) > CACHED_CONTEXTS and _cached_bytes() > CACHED_BYTES:
            oldest = next(iter(_contexts))
            del _contexts[oldest], _packed_bytes[oldest]
        # Only now, since unpickling the context may have loaded another BLAS.
        threadpool_limits(1)
        if len(_contexts) == 1:
            # A full collection would stop for a tenth of a second to walk the imported modules.
            gc.freeze()
    return _contexts[reference]


def _cached_bytes() -> int:
    for reference in _contexts.keys() - _packed_bytes.keys():
        _packed_bytes[reference] = len(packed(_contexts[reference]))
    return sum(_packed_bytes.values())


def reference_to(context: Any) -> Any:
    return next(reference for reference, known in _contexts.items() if known is context)


def packed(content: Any) -> bytes:
    """Ray's own pickling is several times slower on many small arrays, such as genomes."""
    try:
        return pickle.dumps(content, pickle.HIGHEST_PROTOCOL)
    except (pickle.PicklingError, AttributeError, TypeError):
        return ray.cloudpickle.dumps(content)


def run_tasks(tasks: Sequence[Task], context: Any, seconds: float = math.inf) -> list[Outcome]:
    """No task but the first is begun after `seconds`, so there may be fewer outcomes than tasks."""
    outcomes, until = [], time.monotonic() + seconds
    with warnings.catch_warnings(action="ignore"), _watchdog() as allow:
        for task in tasks:
            allow(task.timeout)
            outcomes.append(_outcome(task, context))
            if time.monotonic() > until:
                break
    return outcomes


def _outcome(task: Task, context: Any) -> Outcome:
    started, value, failure = time.perf_counter(), None, None
    try:
        with _alarm(task.timeout):
            value = task.run(context)
    except TimedOut:
        failure = f"it ran past the timeout of {task.timeout:g} s"
    except CandidateError as error:
        failure = str(error)
    except (Exception, SystemExit) as error:
        failure = f"{type(error).__name__}: {error}"[:500]
    return Outcome(value, time.perf_counter() - started, failure)


@contextmanager
def _alarm(seconds: float) -> Iterator[None]:
    """Interrupts Python code."""

    def ring(*_: object) -> None:
        raise TimedOut

    if not hasattr(signal, "SIGALRM") or threading.current_thread() is not threading.main_thread():
        yield
        return
    signal.signal(signal.SIGALRM, ring)
    signal.setitimer(signal.ITIMER_REAL, seconds)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)


@contextmanager
def _watchdog() -> Iterator[Callable[[float], None]]:
    """Compiled code that ignores the alarm loses its process."""
    due = -math.inf

    def allow(seconds: float) -> None:
        nonlocal due
        # Setting it starts a thread, which is too dear to do for every short task.
        if abs(time.monotonic() + seconds - due) > GRACE_SECONDS / 5:
            due = time.monotonic() + seconds
            output = sys.__stderr__ or 2
            faulthandler.dump_traceback_later(seconds + GRACE_SECONDS, exit=True, file=output)

    try:
        yield allow
    finally:
        faulthandler.cancel_dump_traceback_later()
