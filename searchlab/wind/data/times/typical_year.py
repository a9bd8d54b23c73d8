"""Typical years, whose months are taken from different years."""

import numpy as np
import pandas as pd

from searchlab.support.arrays import Floats
from searchlab.wind.data.times.clock import to_times
from searchlab.wind.data.times.dates import DAY

COMMON_YEAR, LEAP_YEAR = 2001, 2004


def in_one_year(seconds: Floats) -> Floats | None:
    """The same times within one year, if the year changes only between two months."""
    steps = np.diff(seconds)
    jumps = np.flatnonzero(np.abs(steps) > 300 * DAY)
    if not 0 < len(jumps) < min(12, len(steps) / 2):
        return None
    step = float(np.median(steps))
    for due, found in zip(
        to_times(seconds[jumps] + step), to_times(seconds[jumps + 1]), strict=True
    ):
        # A February taken from a leap year ends a day early.
        due += pd.Timedelta(days=int((due.month, due.day) == (2, 29)))
        if found.day != 1 or found.month == 1 or f"{due:%m%d%H%M}" != f"{found:%m%d%H%M}":
            return None
    steps[jumps] = step
    # Half a step back, since a year's first stamp may be the last midnight of the year before.
    starts = to_times(seconds + step / 2)
    year = LEAP_YEAR if ((starts.month == 2) & (starts.day == 29)).sum() > 1 else COMMON_YEAR
    first = starts[0].replace(year=year).timestamp() - step / 2
    return first + np.r_[0, steps.cumsum()] if steps.sum() <= 366 * DAY else None
