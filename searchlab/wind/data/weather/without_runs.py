"""Weather that has one value for each time and names no runs, made into runs."""

import re

import numpy as np
import pandas as pd

from searchlab.support.wording import listed
from searchlab.wind.data.times.dates import DAY
from searchlab.wind.notices import Notice

PREVIOUS_DAY = re.compile(r"_previous_day([1-9])")
KNOWN_BEFORE = 10 * DAY
LOOKS_AHEAD = (
    "as a stitched forecast or a reanalysis does. That is look-ahead: such values were not known "
    "when the forecasts were due, so errors will seem smaller than they can be in operation. "
    "`searchlab weather` gets runs as they were issued."
)

Runs = tuple[pd.DataFrame, pd.DataFrame, dict[str, str]]


def as_runs(
    keys: pd.DataFrame, values: pd.DataFrame, units: dict[str, str], notes: list[Notice]
) -> Runs:
    """Keys with an issue time, values and units.

    Each value is in two runs that follow each other, so that the times between values can be
    interpolated within a run.
    """
    days = {name: int(match[1]) for name in values if (match := PREVIOUS_DAY.search(name))}
    step = (
        float(np.median(np.diff(times))) if len(times := np.unique(keys["valid"])) > 1 else 3600.0
    )
    if not days:
        text = f"It gives each time once and names no runs, {LOOKS_AHEAD}"
        notes.append(Notice("weather_looks_ahead", text))
        issued = [(keys["valid"] - shift) // DAY * DAY - KNOWN_BEFORE for shift in (0, step)]
        return (
            pd.concat([keys.assign(issued=each) for each in issued]),
            pd.concat([values] * 2),
            units,
        )
    if latest := [name for name in values if name not in days]:
        text = f"{listed(latest, 4)} was left out: it is not from an earlier day's run."
        notes.append(Notice("column_left_out", text))
    parts = [
        (
            keys.assign(issued=keys["valid"] - day * DAY + later),
            values[[name for name in days if days[name] == day]].rename(columns=_plain),
        )
        for day in sorted(set(days.values()))
        for later in (0, step)
    ]
    keys, values = (pd.concat(each) for each in zip(*parts, strict=True))
    return keys, values, {_plain(name): unit for name, unit in units.items()}


def _plain(name: str) -> str:
    return PREVIOUS_DAY.sub("", name)
