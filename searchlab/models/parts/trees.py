"""Forecasts of LightGBM's trees, through its C interface.

Its Python package imports scikit-learn, which takes longer than all the rest of a forecast.
"""

import ctypes
import weakref
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from searchlab.arrays import Floats
from searchlab.exceptions import CandidateError

FLOAT32, ROW_MAJOR, PLAIN_PREDICTION, FIRST_TREE, ALL_TREES = 0, 1, 0, 0, -1


class Trees:
    def __init__(self, text: str) -> None:
        """`text` is a model in LightGBM's own format."""
        self._handle, count = ctypes.c_void_p(), ctypes.c_int()
        places = ctypes.byref(count), ctypes.byref(self._handle)
        _checked(_library().LGBM_BoosterLoadModelFromString(text.encode(), *places))
        weakref.finalize(self, _library().LGBM_BoosterFree, self._handle)

    def predict(self, table: NDArray[np.float32]) -> Floats:
        """A forecast for each row."""
        table, forecasts = np.ascontiguousarray(table, np.float32), np.empty(len(table))
        _checked(
            _library().LGBM_BoosterPredictForMat(
                self._handle,
                table.ctypes.data_as(ctypes.c_void_p),
                FLOAT32,
                *table.shape,
                ROW_MAJOR,
                PLAIN_PREDICTION,
                FIRST_TREE,
                ALL_TREES,
                b"num_threads=1 verbosity=-1",
                ctypes.byref(ctypes.c_int64()),
                forecasts.ctypes.data_as(ctypes.c_void_p),
            )
        )
        return forecasts


def _checked(status: int) -> None:
    if status:
        _library().LGBM_GetLastError.restype = ctypes.c_char_p
        raise CandidateError(f"LightGBM failed: {_library().LGBM_GetLastError().decode()}")


@cache
def _library() -> Any:
    package = find_spec("lightgbm")
    if package and package.origin:
        for path in Path(package.origin).parent.glob("*/lib_lightgbm.*"):
            if path.suffix in (".so", ".dylib", ".dll"):
                return ctypes.CDLL(str(path))
    # Not installed from a wheel, so only the package knows where the library is.
    from lightgbm.basic import _LIB

    return _LIB
