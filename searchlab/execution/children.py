"""Ending the processes that a task started, when the task is cut off.

A task's processes are known by a variable that they inherit, which holds even after their parent
has gone, or else by being descendants that are younger than the task.
"""

import itertools
import os
import secrets
import signal
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import IO

import psutil

from searchlab.support.environment import environment

MARK = "SEARCHLAB_TASK"
GUARD = 'exec 3<&0; (read line <&3 || exec "$@") &'
"""Runs its arguments if its input closes without a line. It detaches itself, because Ray kills
the children of a worker that it ends."""

_process_mark, _task_numbers = secrets.token_hex(8), itertools.count()
_guard_inputs: set[IO[bytes]] = set()


@contextmanager
def marked_children() -> Iterator[Callable[[], None]]:
    """Yields the function that ends the processes which the block has started."""
    mark = f"{_process_mark}-{next(_task_numbers)}-"
    with environment({MARK: mark}):
        yield partial(_end_children, mark, _process_clock())


@contextmanager
def guarded(*, own_group: bool = False) -> Iterator[None]:
    """If this process is killed inside the block, the processes of its tasks are ended too.

    With `own_group` it becomes a process group, which also covers children that only forked.
    """
    if os.name != "posix":
        yield
        return
    if own_group and os.getpgrp() != os.getpid():
        os.setpgid(0, 0)
    arguments = [sys.executable, "-m", __name__, _process_mark, str(os.getpid() * own_group)]
    guard = subprocess.Popen(
        ["/bin/sh", "-c", GUARD, "sh", *arguments],
        bufsize=0,
        stdin=subprocess.PIPE,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        cwd=Path(__file__).parents[2],
        start_new_session=True,
    )
    guard.wait()
    assert guard.stdin
    _guard_inputs.add(guard.stdin)
    try:
        yield
    finally:
        _guard_inputs.discard(guard.stdin)
        with suppress(OSError, ValueError), guard.stdin:
            guard.stdin.write(b"\n")


def _end_children(mark: str, since: float) -> None:
    young = []
    for child in psutil.Process().children(recursive=True):
        with suppress(psutil.Error):
            young += [child] if child.create_time() >= since else []
    _kill([*young, *_marked(mark)])


def _marked(mark: str) -> list[psutil.Process]:
    return [
        each
        for each in psutil.process_iter(["environ"])
        if (each.info["environ"] or {}).get(MARK, "").startswith(mark) and each.pid != os.getpid()
    ]


def _kill(processes: list[psutil.Process]) -> None:
    for process in processes:
        with suppress(psutil.Error):
            process.kill()


def _process_clock() -> float:
    """The time on the clock of psutil's `create_time`. Linux counts that in hundredths of a second
    from a boot time which is rounded to seconds."""
    if not hasattr(time, "CLOCK_BOOTTIME"):
        return time.time()
    return psutil.boot_time() + time.clock_gettime(time.CLOCK_BOOTTIME) - 0.01


def _close_guard_inputs() -> None:
    """A forked child that held one open would hide its parent's death from the guard."""
    while _guard_inputs:
        _guard_inputs.pop().close()


if os.name == "posix":
    os.register_at_fork(after_in_child=_close_guard_inputs)

if __name__ == "__main__":
    _kill(_marked(sys.argv[1]))
    if group := int(sys.argv[2]):
        with suppress(OSError):
            os.killpg(group, signal.SIGKILL)
