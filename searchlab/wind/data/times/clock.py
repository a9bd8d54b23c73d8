"""From a file's own clock to one line of time: zones, daylight saving and the 12-hour dial."""

import datetime as dt
import re
from dataclasses import replace
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import numpy as np
import pandas as pd

from searchlab.exceptions import InputError
from searchlab.support.arrays import Floats, Mask
from searchlab.wind.data.columns import words
from searchlab.wind.data.times.dates import DAY, Stamps, epoch_seconds

HALF_DAY = DAY // 2


def to_times(seconds: Floats) -> pd.DatetimeIndex:
    return pd.DatetimeIndex((np.round(seconds * 1000).astype(np.int64) * 1000).view("M8[us]"))


def fixed_zone(offset_seconds: float) -> dt.tzinfo:
    return dt.timezone(dt.timedelta(seconds=float(offset_seconds)))


def lacks_am_and_pm(seconds: Floats) -> bool:
    """Every time lies between 1:00 and 12:59, and each comes round again after 12:59."""
    head = seconds[:20_000]
    clock = head % DAY
    if clock.min() < 3600 or clock.max() >= HALF_DAY + 3600:
        return False
    return bool(
        ((np.diff(clock) < 0) & (np.diff(head // DAY) == 0) & (clock[:-1] >= HALF_DAY)).any()
    )


def with_am_and_pm(stamps: Stamps) -> Stamps:
    """Takes each day's rows to run in order, from its morning on."""
    days, dial = stamps.seconds // DAY, stamps.seconds % HALF_DAY
    turned = np.r_[False, (np.diff(dial) <= 0) & (np.diff(days) == 0)]
    halves = pd.Series(turned).groupby(days).cumsum().to_numpy()
    if halves.max() > 1:
        raise InputError(
            "With --twelve-hour a day may go round the dial twice at most, and here it goes round "
            "more often. Choose one station with --where."
        )
    return replace(stamps, seconds=days * DAY + halves * HALF_DAY + dial)


def zone_named(name: str) -> ZoneInfo:
    try:
        return ZoneInfo(name)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise InputError(f"Unknown time zone {name!r}. Use a name like America/Recife.") from None


def skipped_by(stamps: Stamps, name: str) -> Mask:
    """The local times that the clocks jumped over."""
    if stamps.offsets is not None:
        return np.zeros(len(stamps.seconds), bool)
    return np.isnan(to_utc(stamps.seconds, zone_named(name), None))


def in_zone(stamps: Stamps, name: str, is_repeat: Mask | None = None) -> Stamps:
    """Gives local times their offsets.

    An hour that comes twice is told apart by `is_repeat`, or else by row order. Where stamps mark
    the ends of their periods, it is the periods' starts that the clock change leaves regular.
    """
    zone = zone_named(name)
    if stamps.offsets is not None:
        utc = stamps.seconds - stamps.offsets
    else:
        utc = to_utc(stamps.seconds, zone, is_repeat)
        if _irregularity(utc):
            step = min(3600.0, float(np.median(np.abs(np.diff(stamps.seconds)))))
            utc = min(utc, to_utc(stamps.seconds - step, zone, is_repeat) + step, key=_irregularity)
    if np.isnan(utc).any():
        raise InputError(
            f"{to_times(stamps.seconds[np.isnan(utc)])[0]} does not exist in {name}, where the "
            "clocks went forward. The file's clock ignores daylight saving: leave --timezone out."
        )
    local = to_times(utc).tz_localize("UTC").tz_convert(zone).tz_localize(None)
    seconds = epoch_seconds(local.to_series())
    return replace(stamps, seconds=seconds, offsets=seconds - utc, zone=zone)


def to_utc(seconds: Floats, zone: dt.tzinfo, is_repeat: Mask | None) -> Floats:
    """NaN where the clocks jumped over a time."""
    times = to_times(seconds)
    is_first = ~(times.duplicated() if is_repeat is None else is_repeat)
    placed = times.tz_localize(zone, ambiguous=is_first, nonexistent="NaT")
    return epoch_seconds(placed.tz_convert(None).to_series())


def _irregularity(utc: Floats) -> int:
    return int(np.isnan(utc).sum() + (np.diff(utc) == 0).sum())


def offset_in_name(name: object) -> float | None:
    """In seconds, from a column's name such as `HourUTC` or `Time (UTC-3)`."""
    if not re.search(r"\b(utc|gmt)\b", words(str(name))):
        return None
    match = re.search(r"(?:utc|gmt)\s*([+-])\s*(\d\d?):?(\d\d)?", str(name).lower())
    return int(f"{match[1]}60") * (60.0 * int(match[2]) + int(match[3] or 0)) if match else 0.0
