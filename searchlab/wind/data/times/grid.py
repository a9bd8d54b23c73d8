"""From rows at any times to one row a step."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from searchlab.exceptions import InputError
from searchlab.support.arrays import Floats, Ints, Mask
from searchlab.support.wording import counted
from searchlab.wind.data.columns import kind_of
from searchlab.wind.data.options import ReadOptions
from searchlab.wind.data.series import describe_step
from searchlab.wind.data.times.clock import to_times
from searchlab.wind.data.times.dates import DAY
from searchlab.wind.notices import Notice

LARGEST_GRID, MOST_VALUES = 30_000_000, 300_000_000
"""The most steps, and the most steps times sites times columns, which take 2.4 GB."""
FEWEST_OF_A_STEP = 12
ROUND_STEPS = (
    *(1, 2, 5, 10, 15, 20, 30, 60, 120, 300, 600, 900, 1200, 1800),
    *(3600, 7200, 10800, 14400, 21600, 43200, DAY, 7 * DAY),
)


def _shown(seconds: float) -> str:
    return str(to_times(np.array([seconds]))[0])


def refuse_strays(seconds: Floats) -> None:
    """`seconds` is sorted. A few rows over a year away from all others are a clock's mistake."""
    for gap in np.flatnonzero(np.diff(seconds) > 366 * DAY):
        before, after = gap + 1, len(seconds) - gap - 1
        if min(before, after) <= max(3, len(seconds) // 1000):
            stray, near = seconds[[gap, gap + 1] if before < after else [gap + 1, gap]]
            option = "--start" if before < after else "--end"
            raise InputError(
                f"The time {_shown(stray)} lies {abs(near - stray) / DAY / 365.25:.0f} years from "
                f"the rest of the data. Correct it, or leave it out with {option} "
                f"{_shown(near)[:10]}."
            )


def infer_step(seconds: Floats) -> float:
    """The commonest spacing, with stamps a little off a round step counted as on it."""
    spacings = np.diff(seconds)
    spacings = spacings[spacings > 0]
    if not len(spacings):
        raise InputError("It has only one time. A series needs more; check --time.")
    spacings = np.round(spacings[:: max(1, len(spacings) // 100_000)], 3)
    values, counts = np.unique(spacings, return_counts=True)
    step = float(values[counts.argmax()])
    nearness = {each: np.abs(spacings - each) <= min(0.2 * each, 120) for each in ROUND_STEPS}
    round_step = max(nearness, key=lambda each: nearness[each].sum())
    near = spacings[nearness[round_step]]
    # Jitter averages out to the round step; a true step of 9 minutes does not.
    if len(near) > counts.max() and abs(near.mean() - round_step) < abs(near.mean() - step):
        step = float(round_step)
    if 28 * DAY <= step <= 31 * DAY:
        raise InputError("It has one value a month. searchlab needs even steps of a week at most.")
    return step


class StepChange(NamedTuple):
    """All in seconds."""

    at: float
    before: float
    after: float


def step_change(seconds: Floats) -> StepChange | None:
    """Where sorted times begin at one even step and end at another."""
    spacings = np.diff(seconds := np.unique(seconds)).round()
    if len(spacings) < 2 * FEWEST_OF_A_STEP:
        return None
    before, after = (np.median(own[:FEWEST_OF_A_STEP]) for own in (spacings, spacings[::-1]))
    if before == after or not min(before, after) or max(before, after) % min(before, after):
        return None
    place = int(np.cumsum(1 * (spacings == before) - (spacings == after)).argmax()) + 1
    parts = spacings[:place] == before, spacings[place:] == after
    is_even = all(own.sum() >= FEWEST_OF_A_STEP and own.mean() > 0.8 for own in parts)
    return StepChange(seconds[place], before, after) if is_even else None


def is_nearest(places: Floats, distances: Floats, has_value: Mask) -> Mask:
    """False for a row that shares its place on the grid with one that lies nearer to it."""
    known = pd.Series(np.where(has_value, distances, np.inf))
    return np.asarray(~(distances > known.groupby(places).transform("min").to_numpy() + 0.0005))


def check_size(steps: int, sites: int, columns: int) -> None:
    if steps * sites * columns > MOST_VALUES:
        raise InputError(
            f"Its grid would have {steps:,} steps for {counted(sites, 'site')} and "
            f"{counted(columns, 'column')}, and the limit is {MOST_VALUES:,} values. Use "
            "--resample, or --start and --end."
        )


def snapped(seconds: Floats, step: float, clock_offset: float) -> tuple[Floats, Floats]:
    """Each time's nearest place on the grid, NaN where that is too far, and the distances.

    The grid is on the round step if the times are near it, and otherwise where most of them are.
    """
    tolerance = min(0.2 * step, 60.0)
    phases = (seconds[:: max(1, len(seconds) // 20_000)] + clock_offset) % step
    phase = 0.0
    if (np.minimum(phases, step - phases) <= tolerance).mean() < 0.5:
        unit = 60 if step >= 600 else 1 if step >= 10 else 0.001
        values, counts = np.unique(np.round(phases / unit) * unit % step, return_counts=True)
        phase = float(values[counts.argmax()])
    phase -= clock_offset
    places = np.round((seconds - phase) / step) * step + phase
    distances = np.abs(seconds - places)
    return np.where(distances <= tolerance, places, np.nan), distances


def without_duplicates(
    values: pd.DataFrame, seconds: Floats, target: str, options: ReadOptions, warnings: list[Notice]
) -> tuple[pd.DataFrame, Floats]:
    """Keeps the first known value of each time."""
    repeated = np.r_[False, np.diff(seconds) == 0]
    if not repeated.any():
        return values, seconds
    groups = values.groupby(seconds)
    differs = (groups[target].max() > groups[target].min()).to_numpy()
    distinct = seconds[~repeated]
    if differs.sum() > max(3, 0.3 * len(distinct)):
        raise InputError(
            f"{differs.sum():,} of its {len(distinct):,} times have several different values, "
            f"the first at {_shown(distinct[differs][0])}. "
            + (
                "Add a condition that leaves one station"
                if options.where
                else "Choose one station with --where"
            )
            + (
                ", or add the rest of the time's columns."
                if options.time
                else ", or name every column of the time with --time."
            )
        )
    conflicting = int(np.isin(seconds[repeated], distinct[differs]).sum())
    if exact := int(repeated.sum()) - conflicting:
        warnings.append(Notice("duplicates", f"Dropped: {counted(exact, 'exact duplicate row')}."))
    if conflicting:
        text = (
            f"{counted(conflicting, 'conflicting duplicate')} from "
            f"{_shown(distinct[differs][0])}: the first value of each time was kept."
            + " If the clock went back for daylight saving, give --timezone."
            * (not options.timezone and bool(((distinct[differs] + 3600) % DAY < 5 * 3600).all()))
        )
        warnings.append(Notice("duplicates", text))
    return groups.first(), distinct


def averaged(
    values: pd.DataFrame, seconds: Floats, step: float, clock_offset: float
) -> tuple[pd.DataFrame, Floats]:
    """The means of readings that end at `seconds`, and the ends of their longer periods.

    A last period that is not over yet is left out.
    """
    ends = np.ceil((seconds + clock_offset) / step) * step - clock_offset
    means = values.groupby(ends).mean()
    for name in values:
        if kind_of(name) == "direction":
            radians = np.radians(values[name])
            east, north = (part.groupby(ends).mean() for part in (np.sin(radians), np.cos(radians)))
            means[name] = np.degrees(np.arctan2(east, north)).round(9) % 360
    means = means[means.index <= seconds[-1]]
    if len(means) < 2:
        raise InputError("--resample is longer than the data. Choose a shorter step.")
    return means, means.index.to_numpy()


def on_grid(values: pd.DataFrame, seconds: Floats, step: float) -> pd.DataFrame:
    size = round((seconds[-1] - seconds[0]) / step) + 1
    if size > LARGEST_GRID or size > max(1_000_000, 100 * len(seconds)):
        raise InputError(
            f"From {_shown(seconds[0])} to {_shown(seconds[-1])} in steps of "
            f"{describe_step(pd.Timedelta(seconds=step))} makes {size:,} steps for "
            f"{len(seconds):,} rows, which is too many. The limit is {LARGEST_GRID:,} steps, or "
            "past a million, 100 for each row. Use --resample, or --start and --end."
        )
    check_size(size, 1, values.shape[1])
    if size > len(seconds):
        places: Ints = np.round((seconds - seconds[0]) / step).astype(np.int64)
        values = values.set_axis(places).reindex(np.arange(size))
    return values.set_axis(to_times(seconds[0] + step * np.arange(size)).rename("time"))
