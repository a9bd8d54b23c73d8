"""Averaging readings that are finer than the periods of a forecast."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

import pandas as pd

from searchlab.exceptions import InputError
from searchlab.wind.data.fleet import Fleet
from searchlab.wind.data.series import describe_step
from searchlab.wind.data.times.grid import averaged
from searchlab.wind.notices import Notice

METER_STEPS = ("30min", "15min", "10min", "5min")


def in_periods_of(step: pd.Timedelta, fleet: Fleet, read_at: Callable[[str], Fleet]) -> Fleet:
    """The fleet as means over periods of `step`, each stamped at its start, if its meter is finer.

    A meter that has only lately become finer was read at its old step. `read_at` then reads the
    data again at another.
    """
    for finer in METER_STEPS if fleet.step == step and _has_rows_off_grid(fleet) else ():
        with suppress(InputError):
            if not step % pd.Timedelta(finer) and not _has_rows_off_grid(found := read_at(finer)):
                fleet = found
                break
    if fleet.step >= step or step % fleet.step:
        return fleet
    first, ends = fleet.index[0], fleet.first.seconds + fleet.step.total_seconds()
    offset, sites = (first.utcoffset() or pd.Timedelta(0)).total_seconds(), {}
    for name, series in fleet.sites.items():
        means, at = averaged(series.frame, ends, step.total_seconds(), offset)
        starts = first + pd.to_timedelta(at - fleet.first.seconds[0], "s") - step
        index = pd.DatetimeIndex(starts, name="time").as_unit("us")
        sites[name] = replace(series, frame=means.set_axis(index), step=step)
    text = f"The readings are closer than {describe_step(step)}, and were averaged over that."
    kept = [each for each in fleet.warnings if each.code not in ("gaps", "step_changes")]
    return replace(fleet, sites=sites, warnings=(*kept, Notice("resampled", text)))


def _has_rows_off_grid(fleet: Fleet) -> bool:
    return any(each.code == "off_grid" for each in fleet.warnings)
