"""Running a task under its deadline, and turning whatever it raises into an outcome."""

import math
import signal
import threading
import time
import traceback
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from searchlab.exceptions import CandidateError
from searchlab.execution.work import Outcome, Task


class TimedOut(BaseException):
    """Not an Exception, so that a model's own `except` cannot swallow it."""


def outcome_of(task: Task, context: Any) -> Outcome:
    started, value, failure, trace = time.perf_counter(), None, None, None
    try:
        with warnings.catch_warnings(action="ignore"), _alarm(task.timeout):
            value = task.run(context)
    except TimedOut:
        failure = f"it ran past the timeout of {task.timeout:g} s"
    except CandidateError as error:
        failure = str(error)
    except (Exception, SystemExit) as error:
        failure, trace = f"{type(error).__name__}: {error}"[:500], traceback.format_exc()
    return Outcome(value, time.perf_counter() - started, failure, trace)


@contextmanager
def _alarm(seconds: float) -> Iterator[None]:
    """Interrupts Python code, where the system and the thread allow that."""

    def ring(*_: object) -> None:
        raise TimedOut

    is_main = threading.current_thread() is threading.main_thread()
    if not (math.isfinite(seconds) and hasattr(signal, "SIGALRM") and is_main):
        yield
        return
    previous = signal.signal(signal.SIGALRM, ring)
    signal.setitimer(signal.ITIMER_REAL, seconds)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
        signal.signal(signal.SIGALRM, previous or signal.SIG_DFL)
