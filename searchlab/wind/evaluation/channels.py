"""A table's columns as the numbers that a model reads."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from searchlab.support.arrays import Floats
from searchlab.wind.data.columns import find_column, kind_of, wind_components


class Channel(NamedTuple):
    name: str
    """The column or columns that it was made from."""
    values: Floats
    is_level: bool
    """Whether it is an amount, as opposed to part of a direction."""


def channels_of(frame: pd.DataFrame, names: Sequence[str]) -> list[Channel]:
    """Directions become a sine and a cosine; a u and v pair adds its speed and direction."""
    columns = {name: frame[find_column(frame.columns, name)].to_numpy(float) for name in names}
    pairs = wind_components(names)
    paired = {name: ", ".join(pair) for pair in pairs for name in pair}
    channels = []
    for name, values in columns.items():
        if kind_of(name) == "direction":
            channels += _direction(name, np.radians(values))
        else:
            channels.append(Channel(paired.get(name, name), values, name not in paired))
    for u, v in pairs:
        channels.append(Channel(paired[u], np.hypot(columns[u], columns[v]), True))
        channels += _direction(paired[u], np.arctan2(columns[u], columns[v]))
    return channels


def _direction(name: str, radians: Floats) -> list[Channel]:
    return [Channel(name, np.sin(radians), False), Channel(name, np.cos(radians), False)]
