"""Running one task in a new process, whose exit status tells why it died if it does."""

import pickle
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import cloudpickle

from searchlab.execution.children import marked_children
from searchlab.execution.running import timeout_failure, watched_outcomes
from searchlab.execution.work import Context, Outcome, Task
from searchlab.support.threads import limited_threads

START = (
    f"import sys; sys.path[:] = sys.argv[2:]; from {__name__} import run_stored; "
    "run_stored(sys.argv[1])"
)


@contextmanager
def sent_by_value(modules: Iterable[str], pickler: Any) -> Iterator[None]:
    """In the block, this copy of cloudpickle sends the modules' code and not only their names."""
    with ExitStack() as stack:
        for module in filter(None, map(sys.modules.get, set(modules))):
            pickler.register_pickle_by_value(module)
            stack.callback(pickler.unregister_pickle_by_value, module)
        yield


def outcome_in_own_process(task: Task, context: Context, threads: int | None) -> Outcome:
    """No process that the task starts outlives it."""
    started = time.perf_counter()
    with tempfile.TemporaryDirectory() as folder, marked_children() as end_children:
        work, answer = Path(folder, "work"), Path(folder, "outcome")
        with sent_by_value(context.needs.modules, cloudpickle), work.open("wb") as file:
            cloudpickle.dump((task, context, threads), file)
        try:
            status = subprocess.call([sys.executable, "-c", START, folder, *sys.path])
        finally:
            end_children()
        seconds = time.perf_counter() - started
        if answer.exists():
            return replace(pickle.loads(answer.read_bytes()), seconds=seconds)
        # Status 1 is also that of the watchdog. The new process's start-up does not count.
        ready = Path(folder, "ready")
        ran = time.time() - ready.stat().st_mtime if ready.exists() else 0
    is_late = status == 1 and ran > task.timeout
    return Outcome(seconds=seconds, failure=timeout_failure(task) if is_late else _crash(status))


def run_stored(folder: str) -> None:
    """The new process's side of `outcome_in_own_process`."""
    task, context, threads = pickle.loads(Path(folder, "work").read_bytes())
    context.prepare()
    limited_threads(threads)
    Path(folder, "ready").touch()
    (outcome,) = watched_outcomes([task], context)
    partial = Path(folder, "partial")
    partial.write_bytes(cloudpickle.dumps(outcome))
    partial.rename(Path(folder, "outcome"))


def _crash(status: int) -> str:
    if status >= 0:
        return f"its worker died with exit status {status}"
    name = next((each.name for each in signal.Signals if each == -status), f"signal {-status}")
    if name == "SIGKILL":
        return "its worker died of SIGKILL, which the system sends when memory ran out"
    return f"its worker died of {name} ({signal.strsignal(-status)})"
