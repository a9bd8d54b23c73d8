"""Limiting the numerical libraries to one thread."""

from contextlib import AbstractContextManager
from typing import Any


def one_thread() -> AbstractContextManager[Any]:
    """As on a worker, so that sums round alike. More threads only slow matrices this small."""
    import scipy.linalg  # noqa: F401  It has a BLAS of its own, which the limit must find.
    from threadpoolctl import threadpool_limits

    return threadpool_limits(1)
