"""`read_series`: files or a pandas object to one regular series."""

import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeAlias, TypeVar

import numpy as np
import pandas as pd

from searchlab.arrays import Floats, Mask
from searchlab.exceptions import InputError
from searchlab.wind.data.columns import words
from searchlab.wind.data.formats.sources import read_file, read_pandas
from searchlab.wind.data.formats.table import Table
from searchlab.wind.data.options import ReadOptions, duration
from searchlab.wind.data.quality import gap_warnings, stuck_warnings
from searchlab.wind.data.records import AbsentFilterError, Records, read_records
from searchlab.wind.data.series import Series, describe_step
from searchlab.wind.data.times import grid
from searchlab.wind.data.times.clock import fixed_zone, to_times
from searchlab.wind.data.times.dates import DAY, Stamps

OneSource: TypeAlias = str | os.PathLike[str] | pd.DataFrame | pd.Series
Source: TypeAlias = OneSource | Sequence[OneSource] | Series | None

SAMPLE = Path(__file__).parent / "sample" / "jfk_2013.csv"
FLEET_SAMPLE = SAMPLE.with_name("nyc_2013.csv.gz")
UNDATED_START = "2000-01-01"
CONTENT = (
    *("resample", "timezone", "missing", "where", "site", "site_columns"),
    *("issued", "lead", "valid", "weather_delay", "weather_timezone", "coordinates"),
)
"""The options that say what the data is, as opposed to how its file is laid out."""

Read = TypeVar("Read")


def read_series(data: Source = None, *, like: ReadOptions | None = None, **options: Any) -> Series:
    given = ReadOptions.cleaned(options)
    if given.keys() & {"site", "site_columns"}:
        raise InputError("This reads one series. Choose a site with --where, or a --target column.")
    if isinstance(data, Series):
        if not given:
            return data
        given = {"target": data.target} | given
        return replace(read_series(data.frame, **given), name=data.name, unit=data.unit)
    sources = sources_of(data)

    def read(chosen: ReadOptions) -> Series:
        return series_of(read_tables(sources, chosen), chosen, like.target if like else None)

    return read_like(read, like, given)


def sources_of(data: Any, sample: Path = SAMPLE) -> list[Any]:
    """The files or pandas objects in `data`; the bundled sample if it is None."""
    if isinstance(data, list | tuple) and not data:
        raise InputError("The list of files is empty. Name some, or give None for the sample.")
    return list(data) if isinstance(data, list | tuple) else [sample if data is None else data]


def read_like(
    read: Callable[[ReadOptions], Read],
    like: ReadOptions | None,
    given: Mapping[str, Any],
    filters_may_be_absent: bool = False,
) -> Read:
    """Read with the options of earlier data, or if the format has changed, those on its content."""
    if like is None:
        return _without_absent_filters(read, ReadOptions(**given), may_drop=filters_may_be_absent)
    # The order of day and month is inferred afresh; the earlier one only settles a doubt.
    content = ReadOptions(**{name: getattr(like, name) for name in CONTENT})
    same = replace(like, target=None)
    attempts = dict.fromkeys([replace(same, date_order=None), same, content])
    for options in attempts:
        try:
            return _without_absent_filters(
                read, options.overridden(given), filters_may_be_absent or "where" not in given
            )
        except InputError as error:
            failure = error
    raise failure


def _without_absent_filters(
    read: Callable[[ReadOptions], Read], options: ReadOptions, may_drop: bool
) -> Read:
    """A file of one station may lack the column that chose it. One that has it must match."""
    try:
        return read(options)
    except AbsentFilterError as error:
        if not may_drop:
            raise
        rest = tuple(each for each in options.where if each != error.condition)
        return _without_absent_filters(read, replace(options, where=rest), may_drop)


def read_tables(sources: Sequence[Any], options: ReadOptions) -> list[Table]:
    return [_table(source, options) for source in sources]


def series_of(
    tables: Sequence[Table],
    options: ReadOptions,
    usual_target: str | None = None,
    *,
    may_be_empty: bool = False,
) -> Series:
    """The one series that `tables` hold together.

    With `may_be_empty` the target may have no values, as in a file of weather alone.
    """
    parts, options = [], replace(options, step=options.step or tables[0].step)
    for table in tables:
        with named_errors(table.source):
            parts.append(read_records(table, options, usual_target))
    sources = [table.source for table in tables]
    first = parts[0]
    warnings = [
        f"{source}: {warning}" if len(parts) > 1 else warning
        for source, part in zip(sources, parts, strict=True)
        for warning in part.table.warnings
    ]
    with named_errors(", ".join(sources)):
        values, stamps = _joined(parts, options)
        series = _regular(values, stamps, first.target, options, warnings, may_be_empty)
    order = first.stamps.order if first.stamps else None
    if not first.stamps and not options.start:
        warnings.append(f"It has no times, so they count from {UNDATED_START}; --start sets that.")
    warnings += gap_warnings(series.values) + stuck_warnings(series.values, series.step)
    return replace(
        series,
        name=Path(sources[0]).name.split(".")[0] or "series",
        unit=first.unit,
        warnings=tuple(warnings),
        layout=first.table.layout,
        file_columns=tuple(first.table.frame.columns),
        options=replace(options, target=first.target, date_order=order, start=None, end=None),
    )


@contextmanager
def named_errors(source: str) -> Iterator[None]:
    """Puts the file's name in front of any InputError."""
    try:
        yield
    except InputError as error:
        error.args = (f"{source}: {error}",)
        raise


def _table(source: Any, options: ReadOptions) -> Table:
    if isinstance(source, pd.DataFrame | pd.Series):
        with named_errors("data"):
            return read_pandas(source)
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"Data must be a path or a pandas object, not a {type(source).__name__}.")
    with named_errors(os.fspath(source)):
        return replace(read_file(Path(source).expanduser(), options), source=os.fspath(source))


def _joined(parts: Sequence[Records], options: ReadOptions) -> tuple[pd.DataFrame, Stamps]:
    first = parts[0]
    if len(units := {part.unit for part in parts} - {""}) > 1:
        raise InputError(f"The files are in {' and '.join(sorted(units))}. Convert them to one.")
    spelling = {words(name): name for name in first.values}
    frames = [
        part.values.rename(
            columns={name: spelling.get(words(name), name) for name in part.values}
            | {part.target: first.target}
        )
        for part in parts[1:]
    ]
    values = pd.concat([first.values, *frames], ignore_index=True) if frames else first.values
    stamps = [part.stamps for part in parts if part.stamps]
    if not stamps:
        step = duration(options.step or "", "--step").total_seconds()
        start = moment(options.start or UNDATED_START, "--start").tz_localize(None).timestamp()
        return values, Stamps(start + step * np.arange(len(values), dtype=float))
    offsets = [each.offsets for each in stamps if each.offsets is not None]
    if len(stamps) < len(parts):
        raise InputError("Some of the files have times and others none. Read them separately.")
    if 0 < len(offsets) < len(stamps):
        raise InputError("Only some of the files give an offset from UTC. Set --timezone.")
    seconds = np.concatenate([each.seconds for each in stamps])
    return values, Stamps(seconds, np.concatenate(offsets) if offsets else None, stamps[0].zone)


def moment(text: str, option: str) -> pd.Timestamp:
    try:
        return pd.to_datetime([text], format="ISO8601")[0]
    except ValueError:
        raise InputError(
            f"Write {option} as 2024-01-31 or 2024-01-31T12:00, not {text!r}."
        ) from None


def _chosen_days(stamps: Stamps, options: ReadOptions) -> Mask:
    chosen = np.ones(len(stamps.seconds), bool)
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


def _regular(
    values: pd.DataFrame,
    stamps: Stamps,
    target: str,
    options: ReadOptions,
    warnings: list[str],
    may_be_empty: bool,
) -> Series:
    stamps = _kept_regular(stamps, warnings)
    seconds = stamps.seconds if stamps.offsets is None else stamps.seconds - stamps.offsets
    rows = np.flatnonzero(_chosen_days(stamps, options))
    if len(rows) < len(seconds) or (np.diff(seconds) < 0).any():
        rows = rows[np.argsort(seconds[rows], kind="stable")]
        values, seconds = values.iloc[rows], seconds[rows]
    if values[target].isna().all() and not may_be_empty:
        raise InputError(
            f"It has no wind values at all: {target!r} is empty or missing in every row. "
            f"Use another file, period or column{' (--target)' * (not options.target)}."
        )
    offsets = _offset_changes(seconds, stamps.offsets[rows]) if stamps.offsets is not None else None
    clock_offset = 0.0 if offsets is None else offsets.iloc[0].total_seconds()
    grid.refuse_strays(seconds)
    frame, step = _gridded(values, seconds, target, clock_offset, options, warnings)
    if offsets is not None:
        zone = stamps.zone or fixed_zone(clock_offset)
        frame = frame.tz_localize("UTC").tz_convert(zone)
        if len(offsets) > 1 and not stamps.zone:
            warnings.append(
                f"Its offset from UTC changes, as for daylight saving. Results give all times in "
                f"{zone}; --timezone gives them in local time."
            )
    if frame[target].isna().all() and not may_be_empty:
        remedy = "Choose a shorter --resample" if options.resample else "Try --resample"
        raise InputError(f"No value of {target!r} falls on the grid. {remedy}.")
    return Series(frame=frame, target=target, step=pd.Timedelta(seconds=step), offsets=offsets)


def _kept_regular(stamps: Stamps, warnings: list[str]) -> Stamps:
    """Daily rows stay at one time on the local clock, so across a change they are uneven in UTC."""
    if stamps.offsets is None or not (change := np.ptp(stamps.offsets)):
        return stamps
    step = grid.infer_step(np.sort(stamps.seconds))
    if step <= change or ((stamps.seconds - stamps.seconds[0]) % step).any():
        return stamps
    first = float(stamps.offsets[stamps.seconds.argmin()])
    warnings.append(
        "Its steps follow the local clock across a change, "
        f"so all times keep the offset {fixed_zone(first)}."
    )
    return replace(stamps, offsets=np.full(len(stamps.seconds), first), zone=None)


def _offset_changes(seconds: Floats, offsets: Floats) -> pd.Series:
    changes = np.r_[True, np.diff(offsets) != 0]
    times = to_times(seconds[changes]).tz_localize("UTC")
    return pd.Series(pd.to_timedelta(offsets[changes], unit="s"), times)


def _gridded(
    values: pd.DataFrame,
    seconds: Floats,
    target: str,
    clock_offset: float,
    options: ReadOptions,
    warnings: list[str],
) -> tuple[pd.DataFrame, float]:
    given = duration(options.step, "--step").total_seconds() if options.step else None
    step = given or grid.infer_step(seconds)
    shown = describe_step(pd.Timedelta(seconds=step))
    places, distances = grid.snapped(seconds, step, clock_offset)
    off = np.isnan(places)
    if (moved := ~off & (distances > 0.0005)).any():
        warnings.append(
            f"{moved.sum():,} times up to {distances[moved].max():.3g} s off the {shown} grid "
            "were moved onto it."
        )
    if options.resample:
        coarser = duration(options.resample, "--resample").total_seconds()
        if coarser < step:
            raise InputError(f"--resample {options.resample} is finer than its step of {shown}.")
        places, step = np.where(off, seconds, places), coarser
    elif off.any():
        example = to_times(seconds[off][:1] + clock_offset)[0]
        if off.mean() > 0.2 and not given:
            raise InputError(
                f"Its times are uneven: {off.sum():,} of {len(off):,} are off its usual {shown} "
                f"grid, the first at {example}. Average them with --resample, or give --step."
            )
        warnings.append(
            f"{off.sum():,} rows between the steps of the {shown} grid were left out, the first at "
            f"{example}; --resample would average them in."
        )
        values, places = values[~off], places[~off]
    if not len(places):
        raise InputError(f"None of its times lie on a grid of {shown}. Correct --step.")
    values, places = grid.without_duplicates(values, places, target, options, warnings)
    if options.resample:
        values, places = grid.averaged(values, places, step, clock_offset)
    return grid.on_grid(values, places, step), step
