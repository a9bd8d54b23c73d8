"""From one station's rows to a series on a regular grid."""

from dataclasses import replace

import numpy as np
import pandas as pd

from searchlab.exceptions import InputError
from searchlab.support.arrays import Floats, Mask
from searchlab.support.wording import counted
from searchlab.wind.data.columns import kind_of
from searchlab.wind.data.options import ReadOptions, duration, moment
from searchlab.wind.data.quality import gap_warnings
from searchlab.wind.data.series import Series, describe_step
from searchlab.wind.data.times import grid
from searchlab.wind.data.times.clock import fixed_zone, to_times
from searchlab.wind.data.times.dates import DAY, Stamps
from searchlab.wind.notices import Notice

MOST_OFF_THE_GRID = 0.2


def _chosen_days(stamps: Stamps, options: ReadOptions) -> Mask:
    chosen = np.ones(len(stamps.seconds), bool)
    if options.stamps == "end" and (options.start or options.end):
        stamps = replace(stamps, seconds=stamps.seconds - grid.infer_step(np.sort(stamps.seconds)))
    for option, text in (("--start", options.start), ("--end", options.end)):
        if not text:
            continue
        limit, seconds = moment(text, option), stamps.seconds
        if limit.tz is not None and stamps.offsets is not None:
            seconds = seconds - stamps.offsets
        else:
            limit = limit.tz_localize(None)
        if option == "--start":
            chosen &= seconds >= limit.timestamp()
        else:
            chosen &= seconds < limit.timestamp() + (DAY if len(text) <= 10 else 0.001)
    if not chosen.any():
        first, last = to_times(np.array([stamps.seconds.min(), stamps.seconds.max()]))
        raise InputError(f"No rows lie between --start and --end; it runs from {first} to {last}.")
    return chosen


def regular_series(
    values: pd.DataFrame,
    stamps: Stamps,
    target: str,
    options: ReadOptions,
    warnings: list[Notice],
    may_be_empty: bool,
) -> Series:
    stamps = _kept_regular(stamps, warnings)
    seconds = stamps.seconds if stamps.offsets is None else stamps.seconds - stamps.offsets
    rows = np.flatnonzero(_chosen_days(stamps, options))
    if len(rows) < len(seconds) or (np.diff(seconds) < 0).any():
        rows = rows[np.argsort(seconds[rows], kind="stable")]
        values, seconds = values.iloc[rows], seconds[rows]
    if values[target].isna().all() and not may_be_empty:
        what = "wind values" if kind_of(target) == "speed" else "values"
        raise InputError(
            f"It has no {what} at all: {target!r} is empty or missing in every row. "
            f"Use another file, period or column{' (--target)' * (not options.target)}."
        )
    offsets = _offset_changes(seconds, stamps.offsets[rows]) if stamps.offsets is not None else None
    clock_offset = 0.0 if offsets is None else offsets.iloc[0].total_seconds()
    grid.refuse_strays(seconds)
    change = grid.step_change(seconds[values[target].notna().to_numpy()])
    values, places, step = _snapped(
        values, seconds, target, clock_offset, options, change, warnings
    )
    frame, step, stamp_lag = _in_periods(values, places, step, clock_offset, options)
    if offsets is not None:
        zone = stamps.zone or fixed_zone(clock_offset)
        frame = frame.tz_localize("UTC").tz_convert(zone)
        if len(offsets) > 1 and not stamps.zone:
            text = (
                "Its offset from UTC changes, as for daylight saving. Results give all times "
                f"in {zone}; --timezone gives them in local time."
            )
            warnings.append(Notice("times_assumed", text))
    if frame[target].isna().all() and not may_be_empty:
        remedy = "Choose a shorter --resample" if options.resample else "Try --resample"
        raise InputError(f"No value of {target!r} falls on the grid. {remedy}.")
    length = pd.Timedelta(seconds=step)
    series = Series(frame=frame, target=target, step=length, offsets=offsets, stamp_lag=stamp_lag)
    warnings += _on_gaps(
        series, None if options.resample and change and max(change[1:]) <= step else change
    )
    return series


def _on_gaps(series: Series, change: grid.StepChange | None) -> list[Notice]:
    """The steps that a coarser part of the file lacks are no gaps."""
    if not change:
        return gap_warnings(series.values)
    before, after, coarser = (
        describe_step(pd.Timedelta(seconds=s)) for s in (*change[1:], max(change[1:]))
    )
    is_later = series.seconds >= change.at
    at = series.frame.index[is_later.argmax()]
    note = Notice(
        "step_changes",
        f"Its step changes from {before} to {after} at {at}, and it was read in steps of "
        f"{describe_step(series.step)}. Give --resample {coarser.replace(' ', '')} for one step "
        f"throughout, or --start {at.tz_localize(None).ceil('D'):%Y-%m-%d} for the later part.",
    )
    is_finer = is_later if change.after < change.before else ~is_later
    return [note, *gap_warnings(series.values[is_finer])]


def _kept_regular(stamps: Stamps, warnings: list[Notice]) -> Stamps:
    """Daily rows stay at one time on the local clock, so across a change they are uneven in UTC."""
    if stamps.offsets is None or not (change := np.ptp(stamps.offsets)):
        return stamps
    step = grid.infer_step(np.sort(stamps.seconds))
    if step <= change or ((stamps.seconds - stamps.seconds[0]) % step).any():
        return stamps
    first = float(stamps.offsets[stamps.seconds.argmin()])
    text = (
        "Its steps follow the local clock across a change, so all times keep the offset "
        f"{fixed_zone(first)}."
    )
    warnings.append(Notice("times_assumed", text))
    return replace(stamps, offsets=np.full(len(stamps.seconds), first), zone=None)


def _offset_changes(seconds: Floats, offsets: Floats) -> pd.Series:
    changes = np.r_[True, np.diff(offsets) != 0]
    times = to_times(seconds[changes]).tz_localize("UTC")
    return pd.Series(pd.to_timedelta(offsets[changes], unit="s"), times)


def _snapped(
    values: pd.DataFrame,
    seconds: Floats,
    target: str,
    clock_offset: float,
    options: ReadOptions,
    change: grid.StepChange | None,
    warnings: list[Notice],
) -> tuple[pd.DataFrame, Floats, float]:
    """The rows that are kept, their times on the file's own grid, and that grid's step."""
    given = duration(options.step, "--step").total_seconds() if options.step else None
    step = given or grid.infer_step(seconds)
    if (
        change
        and not given
        and np.isnan(grid.snapped(seconds, step, clock_offset)[0]).mean() > MOST_OFF_THE_GRID
    ):
        step = min(change.before, change.after)
    shown = describe_step(pd.Timedelta(seconds=step))
    places, distances = grid.snapped(seconds, step, clock_offset)
    off = np.isnan(places)
    if (moved := ~off & (distances > 0.0005)).any():
        kept = grid.is_nearest(places, distances, values[target].notna().to_numpy())
        if (moved := moved & kept).any():
            text = (
                f"{moved.sum():,} times up to {distances[moved].max():.3g} s off the {shown} "
                "grid were moved onto it."
            )
            warnings.append(Notice("times_moved", text))
        if not kept.all():
            text = (
                f"Left out: {counted((~kept).sum(), 'row')} just off the {shown} grid, where "
                "another row lies nearer to it."
            )
            warnings.append(Notice("rows_left_out", text))
            values, seconds, places, off = (each[kept] for each in (values, seconds, places, off))
    if options.resample:
        if duration(options.resample, "--resample").total_seconds() < step:
            raise InputError(f"--resample {options.resample} is finer than its step of {shown}.")
        places = np.where(off, seconds, places)
    elif off.any():
        example = to_times(seconds[off][:1] + clock_offset)[0]
        if off.mean() > MOST_OFF_THE_GRID and not given:
            raise InputError(
                f"Its times are uneven: {off.sum():,} of {len(off):,} are off its usual {shown} "
                f"grid, the first at {example}. Average them with --resample, or give --step."
            )
        text = (
            f"{off.sum():,} rows between the steps of the {shown} grid were left out, the "
            f"first at {example}; --resample would average them in."
        )
        warnings.append(Notice("off_grid", text))
        values, places = values[~off], places[~off]
    if not len(places):
        raise InputError(f"None of its times lie on a grid of {shown}. Correct --step.")
    return *grid.without_duplicates(values, places, target, options, warnings), step


def _in_periods(
    values: pd.DataFrame, stamps: Floats, step: float, clock_offset: float, options: ReadOptions
) -> tuple[pd.DataFrame, float, float]:
    """A row for each period, at its start; the periods' length; and the series' `stamp_lag`."""
    starts_period = options.stamps in (None, "start")
    if not options.resample:
        lag = step * (options.stamps == "end")
        return grid.on_grid(values, stamps - lag, step), step, lag
    length = duration(options.resample, "--resample").total_seconds()
    if starts_period:
        # A reading lasts for a step, but counts only in the period in which it starts.
        ends = ((stamps + clock_offset) // length + 1) * length - clock_offset
        step = np.diff(stamps[-2:]).min(initial=step)
        stamps = np.minimum(stamps + step, ends)
    means, ends = grid.averaged(values, stamps, length, clock_offset)
    if options.stamps == "instant":
        return grid.on_grid(means, ends, length), length, 0.0
    return grid.on_grid(means, ends - length, length), length, length - step * starts_period
