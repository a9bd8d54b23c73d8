"""Keeping Python's garbage collector from walking the imported modules again and again."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager

OBJECTS_BETWEEN_COLLECTIONS = 50_000


@contextmanager
def collecting_seldom() -> Iterator[None]:
    """For a block that imports much, such as Ray, MLflow or numba."""
    thresholds = gc.get_threshold()
    # A threshold of zero means that the user has switched collections off.
    gc.set_threshold(thresholds[0] and max(thresholds[0], OBJECTS_BETWEEN_COLLECTIONS))
    try:
        yield
    finally:
        gc.set_threshold(*thresholds)
