"""Compiling with numba, with a cache on disk only where that is possible and safe."""

import os
from collections.abc import Callable
from typing import Any

from numba import njit

OVERRIDES = ("NUMBA_CPU_NAME", "NUMBA_CPU_FEATURES", "NUMBA_ENABLE_AVX", "NUMBA_BOUNDSCHECK")
"""Code compiled under these differs in ways that numba's cache does not always notice."""


def compiled(function: Callable[..., Any] | None = None, **options: Any) -> Any:
    """Decorates like `numba.njit`, with or without options."""
    if function is None:
        return lambda later: compiled(later, **options)
    try:
        return njit(function, cache=not any(map(os.environ.get, OVERRIDES)), **options)
    except RuntimeError:
        # No folder can be written, as in a read-only install without a home.
        return njit(function, **options)
