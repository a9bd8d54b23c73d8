"""Compiling with numba, with a cache on disk only where that is possible and safe."""

import os
from collections.abc import Callable
from functools import cache, wraps
from typing import Any

from searchlab.execution import deadline

OVERRIDES = ("NUMBA_CPU_NAME", "NUMBA_CPU_FEATURES", "NUMBA_ENABLE_AVX", "NUMBA_BOUNDSCHECK")
"""Code compiled under these differs in ways that numba's cache does not always notice."""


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
