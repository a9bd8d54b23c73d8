"""Memory that one candidate after another works in."""

import math
import threading

import numpy as np

from searchlab.support.arrays import Floats

LINE_BYTES = 64
ROOM_TO_GROW = 2
"""The system maps only the part that is used, so the room costs nothing until it is needed."""

_own = threading.local()


def scratch(shape: tuple[int, ...]) -> Floats:
    """An unfilled array that starts on a cache line, and that this thread's next call overwrites.

    The system takes a large array back when it is freed, and must then map and clear the next.
    """
    count = math.prod(shape)
    if len(getattr(_own, "memory", ())) <= count:
        _own.memory = None  # Freed first, so that the two are never held together.
        # Not `simd.aligned_zeros`, which would clear all the room, and gets no huge pages.
        memory = np.empty(ROOM_TO_GROW * count + LINE_BYTES)
        _own.memory = memory[-memory.ctypes.data % LINE_BYTES // memory.itemsize :]
    return _own.memory[:count].reshape(shape)
