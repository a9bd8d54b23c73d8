"""Memory that one candidate after another works in."""

import math
import threading

from searchlab.arrays import Floats

_own = threading.local()


def scratch(shape: tuple[int, ...]) -> Floats:
    """An unfilled array that this thread's next call overwrites.

    The system takes a large array back when it is freed, and must then map and clear the next.
    """
    count = math.prod(shape)
    if len(getattr(_own, "memory", ())) <= count:
        from searchlab.models.parts.simd import aligned_zeros

        _own.memory = None  # Freed first, so that the two are never held together.
        _own.memory = aligned_zeros(count + 1)
    return _own.memory[:count].reshape(shape)
