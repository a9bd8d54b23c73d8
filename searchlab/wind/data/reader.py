"""`read_series`: files or a pandas object to one regular series."""

import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeAlias, TypeVar

import numpy as np
import pandas as pd

from searchlab.exceptions import InputError
from searchlab.wind.data.columns import words
from searchlab.wind.data.formats.sources import read_file, read_pandas
from searchlab.wind.data.formats.table import Table
from searchlab.wind.data.gridding import regular_series
from searchlab.wind.data.options import ReadOptions, duration, moment
from searchlab.wind.data.quality import stuck_warnings
from searchlab.wind.data.records import AbsentFilterError, Records, read_records
from searchlab.wind.data.series import Series
from searchlab.wind.data.times.dates import Stamps
from searchlab.wind.notices import Notice

OneSource: TypeAlias = str | os.PathLike[str] | pd.DataFrame | pd.Series
Source: TypeAlias = OneSource | Sequence[OneSource] | Series | None

SAMPLE = Path(__file__).parent / "sample" / "jfk_2013.csv"
FLEET_SAMPLE = SAMPLE.with_name("nyc_2013.csv.gz")
UNDATED_START = "2000-01-01"
CONTENT = (
    *("resample", "stamps", "timezone", "missing", "where", "site", "site_columns"),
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
        warning.prefixed(f"{source}: ") if len(parts) > 1 else warning
        for source, part in zip(sources, parts, strict=True)
        for warning in part.table.warnings
    ]
    with named_errors(", ".join(sources)):
        values, stamps = _joined(parts, options)
        series = regular_series(values, stamps, first.target, options, warnings, may_be_empty)
    order = first.stamps.order if first.stamps else None
    if not first.stamps and not options.start:
        text = f"It has no times, so they count from {UNDATED_START}; --start sets that."
        warnings.append(Notice("times_assumed", text))
    warnings += stuck_warnings(series.values, series.step)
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
        error.args = (Notice("unreadable", f"{source}: {error}"),)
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
