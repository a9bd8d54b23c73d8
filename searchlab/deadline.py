"""A task's time limit. Compiling does not count, since only a first run pays for it."""

import faulthandler
import math
import signal
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

GRACE_SECONDS = 5


class TimedOut(BaseException):
    """Not an Exception, so that a model's own `except` cannot swallow it."""


class _Deadline:
    """An alarm interrupts Python code. With `kills`, code that ignores it ends the process."""

    def __init__(self, seconds: float, kills: bool) -> None:
        self._left, self._kills = seconds, kills
        self._has_alarm = hasattr(signal, "SIGALRM") and _is_main_thread()
        self._pauses = 1
        self._since = 0.0

    def resume(self) -> None:
        self._pauses -= 1
        if not self._pauses:
            self._since = time.monotonic()
            if self._has_alarm:
                signal.setitimer(signal.ITIMER_REAL, max(self._left, 1e-3))
            if self._kills:
                seconds = max(self._left, 0) + GRACE_SECONDS
                faulthandler.dump_traceback_later(seconds, exit=True, file=sys.__stderr__ or 2)

    def pause(self) -> None:
        self._pauses += 1
        if self._pauses == 1:
            self._left -= time.monotonic() - self._since
            if self._has_alarm:
                signal.setitimer(signal.ITIMER_REAL, 0)
            if self._kills:
                faulthandler.cancel_dump_traceback_later()


_running = threading.local()


@contextmanager
def deadline(seconds: float, *, kills: bool = False) -> Iterator[None]:
    """Raises TimedOut in the block, where the system and the thread allow that."""
    if not math.isfinite(seconds):
        yield
        return
    with _alarm_borrowed():
        _running.deadline = own = _Deadline(seconds, kills)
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


def resume() -> None:
    if own := getattr(_running, "deadline", None):
        own.resume()


@contextmanager
def _alarm_borrowed() -> Iterator[None]:
    """The caller's own handler and timer are put back afterwards."""
    if not (hasattr(signal, "SIGALRM") and _is_main_thread()):
        yield
        return

    def ring(*_: object) -> None:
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
