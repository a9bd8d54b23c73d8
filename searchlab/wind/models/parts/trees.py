"""Forecasts of trees that are stored in LightGBM's own text format."""

import numpy as np
from numpy.typing import NDArray

from searchlab.exceptions import InputError
from searchlab.support.arrays import Floats


class Trees:
    def __init__(self, text: str) -> None:
        import lightgbm

        try:
            self._booster = lightgbm.Booster(model_str=text)
        except lightgbm.basic.LightGBMError as error:
            raise InputError(f"The model's trees are damaged ({error}).") from None
        if self._booster.num_model_per_iteration() != 1:
            raise InputError(
                "The model's trees give several outputs, so searchlab did not fit them."
            )

    def predict(self, table: NDArray[np.float32]) -> Floats:
        """A forecast for each row."""
        if table.shape[1] != self._booster.num_feature():
            raise InputError(
                "The model's trees take another number of features than it gives them."
            )
        if not len(table):
            return np.empty(0)
        return np.asarray(self._booster.predict(np.asarray(table, np.float32), num_threads=1))
