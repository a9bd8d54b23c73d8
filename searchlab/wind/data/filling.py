"""Filling the gaps in a model's inputs, from the past alone."""

import numpy as np
import pandas as pd

from searchlab.support.arrays import Floats

FILLS = ("last", "similar-days")


def filled(values: Floats, method: str, steps_per_day: float, before_first: float) -> Floats:
    """`values` without NaN. `before_first` stands in where there is no past yet.

    "similar-days" (Aguiar 2012) takes the mean of the same time one and two weeks earlier, and
    the last value where neither was observed.
    """
    column = pd.Series(values)
    if method == "similar-days":
        week = max(1, round(7 * steps_per_day))
        earlier = pd.concat([column.shift(week), column.shift(2 * week)], axis=1)
        column = column.fillna(earlier.mean(axis=1))
    return np.array(column.ffill().fillna(before_first), dtype=float)
