"""Limiting the threads of the numerical libraries."""

from contextlib import AbstractContextManager, nullcontext
from typing import Any


def limited_threads(count: int | None) -> AbstractContextManager[Any]:
    """The limit holds from this call on. With the same count, sums round alike in every process."""
    if count is None:
        return nullcontext()
    import scipy.linalg  # noqa: F401  It has a BLAS of its own, which the limit must find.
    from threadpoolctl import threadpool_limits

    return threadpool_limits(count)
