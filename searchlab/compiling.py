"""Compiling with numba, with a cache on disk only where that is possible and safe.

Starting numba takes longer than a whole forecast. So the modules that a forecast imports do not
import it, and leave it unstarted until there is enough work for it.
"""

import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache, wraps
from typing import Any

from searchlab import deadline

OVERRIDES = ("NUMBA_CPU_NAME", "NUMBA_CPU_FEATURES", "NUMBA_ENABLE_AVX", "NUMBA_BOUNDSCHECK")
"""Code compiled under these differs in ways that numba's cache does not always notice."""
START_SECONDS = 0.7

_is_avoided = ContextVar("is_avoided", default=False)
_seconds_without = 0.0


def compiled(function: Callable[..., Any] | None = None, **options: Any) -> Any:
    """Decorates like `numba.njit`, with or without options."""
    from numba import njit

    _keep_off_the_clock()
    if function is None:
        return lambda later: compiled(later, **options)
    try:
        return njit(function, cache=not any(map(os.environ.get, OVERRIDES)), **options)
    except RuntimeError:
        # No folder can be written, as in a read-only install without a home.
        return njit(function, **options)


@cache
def _keep_off_the_clock() -> None:
    """Pauses a candidate's timeout whenever numba compiles, or loads what it has compiled."""
    from numba.core import event

    class Pausing(event.Listener):
        def on_start(self, _: object) -> None:
            deadline.pause()

        def on_end(self, _: object) -> None:
            deadline.resume()

    event.register("numba:compiler_lock", Pausing())


def compiled_on_first_use(function: Callable[..., Any] | None = None, **options: Any) -> Any:
    """The same without importing numba until then. Compiled code cannot call the result."""
    if function is None:
        return lambda later: compiled_on_first_use(later, **options)
    kernel = cache(lambda: compiled(function, **options))
    return wraps(function)(lambda *arguments: kernel()(*arguments))


@contextmanager
def avoiding_numba() -> Iterator[None]:
    """Small jobs in the block may do without it, and then round a little differently."""
    token = _is_avoided.set(True)
    try:
        yield
    finally:
        _is_avoided.reset(token)


def is_quicker_uncompiled(seconds: float) -> bool:
    """Whether to do work of so many seconds without numba, where it is being avoided.

    That holds until numba has been started, or such work has taken as long as starting it would.
    """
    global _seconds_without
    if not _is_avoided.get() or "numba" in sys.modules:
        return False
    _seconds_without += seconds
    return _seconds_without < START_SECONDS
