"""A task's time limit. Compiling does not count, since only a first run pays for it."""

import faulthandler
import math
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

GRACE_SECONDS = 5


class TimedOut(BaseException):
    """Not an Exception, so that a model's own `except` cannot swallow it."""


class Watchdog:
    """Ends the process if a task is still running some seconds after its time limit.

    Setting it starts a thread, which is slow beside a short task. So it stays set from one task to
    the next, and is set anew only once it would be a second out. Cancel it after the last task.
    """

    def __init__(self) -> None:
        self._due = math.inf

    def set(self, seconds: float) -> None:
        if abs(time.monotonic() + seconds - self._due) > 1:
            self._due = time.monotonic() + seconds
            file = sys.__stderr__ or 2
            faulthandler.dump_traceback_later(seconds + GRACE_SECONDS, exit=True, file=file)

    def cancel(self) -> None:
        self._due = math.inf
        faulthandler.cancel_dump_traceback_later()


class _Deadline:
    """An alarm interrupts Python code. A `watchdog` ends code that ignores the alarm."""

    def __init__(self, seconds: float, watchdog: Watchdog | None) -> None:
        self._left, self.watchdog = seconds, watchdog
        self._has_alarm = hasattr(signal, "SIGALRM") and _is_main_thread()
        self._pauses = 1
        self._since = 0.0

    def resume(self) -> None:
        self._pauses -= 1
        if not self._pauses:
            self._since = time.monotonic()
            if self._has_alarm:
                signal.setitimer(signal.ITIMER_REAL, max(self._left, 1e-3))
            if self.watchdog:
                self.watchdog.set(max(self._left, 0))

    def pause(self) -> None:
        self._pauses += 1
        if self._pauses == 1:
            self._left -= time.monotonic() - self._since
            if self._has_alarm:
                signal.setitimer(signal.ITIMER_REAL, 0)


_running = threading.local()


@contextmanager
def deadline(
    seconds: float, watchdog: Watchdog | None = None, when_late: Callable[[], None] = lambda: None
) -> Iterator[None]:
    """Raises TimedOut in the block, where the system and the thread allow that.

    `when_late` is called first, since the block may wait for its child processes as it unwinds.
    """
    if not math.isfinite(seconds):
        if watchdog:
            watchdog.cancel()
        yield
        return
    with _alarm_borrowed(when_late):
        _running.deadline = own = _Deadline(seconds, watchdog)
        try:
            own.resume()
            yield
        finally:
            own.pause()
            _running.deadline = None


def pause() -> None:
    """Stops this thread's clock until as many calls of `resume`."""
    if own := getattr(_running, "deadline", None):
        own.pause()
        if own.watchdog:
            own.watchdog.cancel()


def resume() -> None:
    if own := getattr(_running, "deadline", None):
        own.resume()


@contextmanager
def _alarm_borrowed(when_late: Callable[[], None]) -> Iterator[None]:
    """The caller's own handler and timer are put back afterwards."""
    if not (hasattr(signal, "SIGALRM") and _is_main_thread()):
        yield
        return

    def ring(*_: object) -> None:
        when_late()
        raise TimedOut

    (left, interval), started = signal.setitimer(signal.ITIMER_REAL, 0), time.monotonic()
    previous = signal.signal(signal.SIGALRM, ring)
    try:
        yield
    finally:
        signal.signal(signal.SIGALRM, previous or signal.SIG_DFL)
        if left:
            left = max(left - (time.monotonic() - started), 1e-3)
            signal.setitimer(signal.ITIMER_REAL, left, interval)


def _is_main_thread() -> bool:
    return threading.current_thread() is threading.main_thread()
