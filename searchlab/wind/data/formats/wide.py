"""Tables with one row a day and the times across."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from searchlab.support.arrays import Floats
from searchlab.wind.data.formats.cells import tidy, to_numbers
from searchlab.wind.data.formats.table import Table
from searchlab.wind.data.times.dates import DAY, Stamps

COUNTS = (8, 12, 24, 48, 72, 96, 144, 288)
LABEL = re.compile(r"(?:[a-z]{1,6}[ _]?)?(\d{1,4})(?:[:h](\d\d)(?::00)?|h)?(?: ?- ?[\d:h]+)?")


def unfolded(table: Table, stamps: Stamps, others: list[str]) -> tuple[pd.DataFrame, Stamps] | None:
    """One row for each time, with the day's other columns repeated; None for an ordinary table."""
    if len(others) < min(COUNTS) or (stamps.seconds % DAY).any():
        return None
    frame = table.frame
    if table.named:
        across = [name for name in others if LABEL.fullmatch(tidy(name))]
    else:
        across = [name for name in others if frame[name].notna().any()]
    clocks = _clocks(across, table.named) if len(across) in COUNTS else None
    if clocks is None:
        return None
    values = np.column_stack([to_numbers(frame[name], table.decimal)[0] for name in across])
    labels = [name for name in others if name not in across and frame[name].dtype.kind != "f"]
    long = frame[labels].loc[frame.index.repeat(len(across))].reset_index(drop=True)
    table.layout["rows"] = (
        f"one a day, with {len(across)} times across, the first at "
        f"{int(clocks[0] // 3600):02}:{int(clocks[0] % 3600 // 60):02}"
    )
    seconds = (stamps.seconds[:, None] + clocks).ravel()
    return long.assign(value=values.ravel()), replace(stamps, seconds=seconds, offsets=None)


def _clocks(names: list[str], named: bool) -> Floats | None:
    step = DAY / len(names)
    from_midnight = step * np.arange(len(names), dtype=float)
    if not named:
        return from_midnight if len(names) >= 24 else None
    labels = [match for name in names if (match := LABEL.fullmatch(tidy(name)))]
    numbers = np.array([int(label[1]) for label in labels])
    minutes = np.array([int(label[2] or 0) for label in labels])
    for clocks in (3600.0 * numbers + 60 * minutes, numbers // 100 * 3600.0 + numbers % 100 * 60):
        clocks[-1] = clocks[-1] or DAY
        if (np.diff(clocks) == step).all():
            return clocks
    # Periods numbered from 1 to 48, say.
    return from_midnight if len(names) > 24 and (np.diff(numbers) == 1).all() else None
