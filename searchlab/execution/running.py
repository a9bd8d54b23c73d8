"""Running a task under its deadline, and turning whatever it raises into an outcome."""

import time
import traceback
import warnings
from collections.abc import Iterable
from typing import Any

from searchlab.deadline import TimedOut, Watchdog, deadline
from searchlab.exceptions import CandidateError
from searchlab.execution.work import Outcome, Task


def outcome_of(task: Task, context: Any, watchdog: Watchdog | None = None) -> Outcome:
    """With a `watchdog`, a task that cannot be interrupted at its timeout ends the process."""
    started, value, failure, trace = time.perf_counter(), None, None, None
    action: Any = "ignore" if context.ignores_warnings else None
    try:
        with warnings.catch_warnings(action=action), deadline(task.timeout, watchdog):
            value = task.run(context)
    except TimedOut:
        failure = f"it ran past the timeout of {task.timeout:g} s"
    except CandidateError as error:
        failure = str(error)
    except (Exception, SystemExit) as error:
        failure, trace = f"{type(error).__name__}: {error}"[:500], traceback.format_exc()
    return Outcome(value, time.perf_counter() - started, failure, trace)


def watched_outcomes(tasks: Iterable[Task], context: Any) -> list[Outcome]:
    """For a worker, whose process can be replaced if a task hangs."""
    watchdog = Watchdog()
    try:
        return [outcome_of(task, context, watchdog) for task in tasks]
    finally:
        watchdog.cancel()
