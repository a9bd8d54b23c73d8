"""Windows for maintenance: spans of successive steps, ranked by what a stop would cost."""

import re

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view

from searchlab.exceptions import InputError
from searchlab.support.arrays import Floats, Mask
from searchlab.wind.data.fleet import Fleet
from searchlab.wind.data.series import describe_step
from searchlab.wind.evaluation.encoding import Encoding
from searchlab.wind.scheduling.schedule import DAY


def steps_in(hours: float | str, encoding: Encoding) -> int:
    try:
        steps = float(hours) * 3600 / encoding.step_seconds
    except ValueError:
        steps = 0
    if not 1 <= steps <= len(encoding.horizons) or abs(steps - round(steps)) > 1e-9:
        raise InputError(
            f"A window must be a whole number of steps of {describe_step(encoding.step)}, and no "
            f"longer than the model's {len(encoding.horizons)} steps; not {hours} hours."
        )
    return round(steps)


def period_starts(times: pd.DatetimeIndex, fleet: Fleet) -> pd.DatetimeIndex:
    """With --stamps instant a time ends its period. Otherwise it starts it."""
    return times - fleet.step if fleet.options.stamps == "instant" else times


def spans_of(values: Floats, steps: int) -> Floats:
    """Each run of `steps` values along the last axis, which becomes two axes."""
    return sliding_window_view(values, steps, axis=-1)


def starts_between(starts: pd.DatetimeIndex, length: pd.Timedelta, between: str | None) -> Mask:
    """The spans that lie wholly within the daily hours `between`, which may pass midnight."""
    if not between:
        return np.ones(len(starts), bool)
    clock = r"([01]?\d|2[0-4]):([0-5]\d)"
    if not (match := re.fullmatch(rf"{clock}\s*-\s*{clock}", between.strip())):
        raise InputError(f"Write --between as 07:00-18:00, not {between!r}.")
    first, last = (pd.Timedelta(hours=int(match[k]), minutes=int(match[k + 1])) for k in (1, 3))
    wall = starts.tz_localize(None)
    return np.asarray(
        (wall - wall.normalize() - first) % DAY + length <= ((last - first) % DAY or DAY)
    )


def ranked(
    times: pd.DatetimeIndex,
    step: pd.Timedelta,
    steps: int,
    between: str | None,
    power: Floats | None,
    is_below: Mask | None,
) -> pd.DataFrame:
    """Every allowed window, best first. The arrays are by path, and by the period that starts at
    each of `times`."""
    starts = times[: len(times) - steps + 1]
    table = pd.DataFrame({"start": starts, "end": starts + steps * step})
    order = {}
    if is_below is not None:
        table["probability"] = sliding_window_view(is_below, steps, axis=1).all(axis=2).mean(axis=0)
        order["probability"] = False
    if power is not None:
        energy = spans_of(power, steps).sum(axis=2) * (step / pd.Timedelta(hours=1))
        table["energy_lost"] = energy.mean(axis=0)
        table[["energy_lost_q10", "energy_lost_q90"]] = np.quantile(energy, (0.1, 0.9), axis=0).T
        order["energy_lost"] = True
    table = table[starts_between(pd.DatetimeIndex(table["start"]), steps * step, between)]
    if table.empty:
        raise InputError(f"No window of that length within the horizons lies between {between}.")
    table = table.sort_values(list(order), ascending=list(order.values()), kind="stable")
    return table.assign(rank=range(1, len(table) + 1))[["rank", *table]]
