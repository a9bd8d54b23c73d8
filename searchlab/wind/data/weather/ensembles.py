"""An ensemble's members as their mean and their spread."""

import re

import numpy as np
import pandas as pd

from searchlab.wind.data.columns import kind_of, wind_components

SPREAD = " spread"


def summarised(members: pd.DataFrame, units: dict[str, str]) -> tuple[pd.DataFrame, dict[str, str]]:
    """A row for each entry of the index, and the units of its columns.

    Directions are averaged on the circle. Components give each member's speed as well, since their
    means shrink where the members disagree.
    """
    members, units, pairs = members.copy(), dict(units), wind_components(list(members))
    for u, v in pairs:
        speed = " ".join(["wind speed", *re.findall(r"\d+", u)])
        members[speed], units[speed] = np.hypot(members[u], members[v]), units.get(u, "")

    def grouped(table: pd.DataFrame) -> pd.api.typing.DataFrameGroupBy:
        return table.groupby(level=list(range(members.index.nlevels)))

    means = grouped(members).mean()
    directions = [name for name in members if kind_of(name) == "direction"]
    east, north = (grouped(f(np.radians(members[directions]))).mean() for f in (np.sin, np.cos))
    means[directions] = np.degrees(np.arctan2(east, north)) % 360
    amounts = members.drop(columns=[*directions, *(name for pair in pairs for name in pair)])
    units |= {name + SPREAD: units[name] for name in amounts if name in units}
    return means.join(grouped(amounts).std().add_suffix(SPREAD)), units
