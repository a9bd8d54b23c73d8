"""Running a task under its deadline, and turning whatever it raises into an outcome."""

import time
import traceback
import warnings
from collections.abc import Iterable
from typing import Any

from searchlab.exceptions import CandidateError
from searchlab.execution.children import marked_children
from searchlab.execution.deadline import TimedOut, Watchdog, deadline
from searchlab.execution.work import Context, Outcome, Task


def outcome_of(task: Task, context: Context, watchdog: Watchdog | None = None) -> Outcome:
    """With a `watchdog`, a task that cannot be interrupted at its timeout ends the process."""
    started, value, failure, trace = time.perf_counter(), None, None, None
    action: Any = "ignore" if context.needs.ignores_warnings else None
    with marked_children() as end_children:
        try:
            with (
                warnings.catch_warnings(action=action),
                deadline(task.timeout, watchdog, end_children),
            ):
                value = task.run(context)
        except TimedOut:
            failure = timeout_failure(task)
        except CandidateError as error:
            failure = str(error)
        except MemoryError as error:
            failure, trace = f"memory ran out: {error!r}"[:500], traceback.format_exc()
        except (Exception, SystemExit) as error:
            failure, trace = f"{type(error).__name__}: {error}"[:500], traceback.format_exc()
        except KeyboardInterrupt:
            end_children()
            raise
    return Outcome(value, time.perf_counter() - started, failure, trace)


def timeout_failure(task: Task) -> str:
    return f"it ran past the timeout of {task.timeout:g} s"


def watched_outcomes(tasks: Iterable[Task], context: Context) -> list[Outcome]:
    """For a process that can be replaced if a task hangs."""
    watchdog = Watchdog()
    try:
        return [outcome_of(task, context, watchdog) for task in tasks]
    finally:
        watchdog.cancel()
