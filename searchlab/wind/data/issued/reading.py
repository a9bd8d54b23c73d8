"""Reading issued forecasts: site, origin, time, forecast and quantiles, on the data's clock."""

import os
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from searchlab.exceptions import InputError
from searchlab.support.files import without_apostrophe
from searchlab.support.wording import counted, listed
from searchlab.wind.data.columns import quantile_name, unit_of, without_unit, words
from searchlab.wind.data.fleet import LONE_SITE, Fleet
from searchlab.wind.data.formats.cells import holds_numbers
from searchlab.wind.data.formats.stacking import is_lead
from searchlab.wind.data.formats.table import Table, rows_by_site
from searchlab.wind.data.issued.files import ISSUED, OWN_HEADER, counted_files, issued_files
from searchlab.wind.data.options import ReadOptions
from searchlab.wind.data.reader import named_errors, read_tables
from searchlab.wind.data.side_tables import column_named, numbers_in, seconds_in_column
from searchlab.wind.data.times.time_columns import ISSUE_TIME, find_time_columns, read_stamps
from searchlab.wind.notices import Notice

KEYS = ["site", "origin", "time"]
VENDOR, PERIOD_HOURS = "vendor_forecast", "period_hours"
"""The second marks a table of energies, which are read back as mean power."""
OTHER_NUMBERS, TEXTS = ("bid", VENDOR), ("weather_run", "warnings")
QUANTILE = re.compile(r"(?:^|[^a-z])([qp]|quantile)[ _]?(\d+(?:\.\d+)?)(?![\d.])", re.IGNORECASE)


def several(given: Any) -> list[Any]:
    return list(given) if isinstance(given, list | tuple) else [] if given is None else [given]


def tables_in(source: Any) -> list[Table]:
    """Of a table, a file, a folder of files, a job's folder or a backtest's."""
    folder = getattr(source, "folder", source)
    if not isinstance(folder, str | os.PathLike):
        return read_tables([source], ReadOptions())
    folder = Path(folder)
    if not folder.is_dir():
        return tables_of([folder])
    if (folder / "predictions.csv").is_file():
        return tables_of([folder / "predictions.csv"])
    folder = folder / ISSUED if (folder / ISSUED).is_dir() else folder
    if folder.name == ISSUED and (own := issued_files(folder)):
        counted_ones, damaged = counted_files(folder, own)
        if tables := tables_of(counted_ones):
            text = f"{listed((each.name for each in damaged), 5)} is damaged, and was not scored."
            tables[0].warnings += [Notice("stray_file", text)] * bool(damaged)
            return tables
    files = [p for p in sorted(folder.iterdir()) if p.is_file() and not p.name.startswith(".")]
    if not (files := [path for path in files if ".csv" in path.suffixes] or files):
        raise InputError(f"{folder} holds no forecasts.")
    return tables_of(files)


def tables_of(files: Sequence[Path]) -> list[Table]:
    """searchlab's own files become one table, as there may be thousands of them."""
    frames, others = [], []
    for path in files:
        try:
            with path.open("rb") as file:
                is_own = OWN_HEADER.match(file.readline(100))
            options: dict[str, Any] = {"keep_default_na": False, "na_values": [""]}
            frames += [pd.read_csv(path, dtype={"site": str}, **options)] if is_own else []
        except (OSError, ValueError):
            is_own = None  # The general reader says what is wrong with it.
        others += [] if is_own else [path]
    own = [Table(pd.concat(frames, ignore_index=True), str(files[0]))] if frames else []
    return own + read_tables(others, ReadOptions(site="site"))


def forecasts_in(tables: Sequence[Table], fleet: Fleet) -> pd.DataFrame:
    """Times are in seconds, and an origin is NaN where a file gives none."""
    frames = []
    for table in tables:
        with named_errors(table.source):
            table.frame = table.frame.dropna(how="all").reset_index(drop=True)
            frames.append(_forecasts(table, fleet))
    return without_repeats(pd.concat(frames, ignore_index=True), tables[0].source)


def without_repeats(forecasts: pd.DataFrame, source: str) -> pd.DataFrame:
    distinct = forecasts.dropna(subset="forecast").drop_duplicates([*KEYS, "forecast"])
    if distinct.duplicated(KEYS).any():
        raise InputError(
            f"{source}: It has different forecasts for one time. It needs a column `site` if they "
            "are for several sites, and `origin` if they were issued at several times."
        )
    return distinct.reset_index(drop=True)


def _forecasts(table: Table, fleet: Fleet) -> pd.DataFrame:
    frame, site = table.frame, column_named(table, ["site", fleet.options.site])
    issued = (name for name in frame if ISSUE_TIME.search(words(name)))
    origin = column_named(table, ["origin", *issued])
    lead = next(filter(is_lead, frame), None)
    rest = Table(frame.drop(columns=[n for n in (site, origin, lead, *TEXTS) if n in frame]))
    origins = seconds_in_column(frame[origin], fleet) if origin else np.full(len(frame), np.nan)
    times = stated = times_in(rest, fleet, frame[[name for name in (site, origin) if name]], frame)
    if times is None:
        if not (origin and lead):
            raise InputError("It has no column of the times that are forecast. Call that `time`.")
        unit = fleet.step.total_seconds() if lead == "horizon" else 3600
        times = origins + unit * numbers_in(table, lead)
    values = _values(table, list(rest.frame), fleet)
    if PERIOD_HOURS in frame:
        hours = np.nan_to_num(numbers_in(table, PERIOD_HOURS), nan=1.0)
        values = {name: own / hours for name, own in values.items()}
    if lead == "horizon" and origin and stated is not None:
        # A sparse forecast's times lie several steps apart, but its horizons count single ones.
        steps = (times - origins) / numbers_in(table, lead)
        values["step"] = _nearest_steps(pd.Series(steps).groupby(origins).transform("max"), fleet)
    values |= {name: frame[name].to_numpy() for name in TEXTS if name in frame}
    return pd.DataFrame(
        {"site": _sites(table, site, fleet), "origin": origins, "time": times} | values
    )


def times_in(
    table: Table, fleet: Fleet, keys: pd.DataFrame, rows: pd.DataFrame
) -> np.ndarray | None:
    """Takes the time's columns out of `table`, and gives them as seconds; None without any.

    A time that comes again with the same `keys`, in `rows` that differ, is an autumn hour's repeat.
    """
    if not (roles := find_time_columns(table, ReadOptions())):
        return None
    column = table.frame[next(iter(roles.values()))]
    if len(roles) > 1:
        options = ReadOptions(date_order=fleet.options.date_order, timezone=fleet.options.timezone)
        stamps = read_stamps(table.frame, roles, options)
        column = pd.Series(pd.to_datetime(stamps.seconds, unit="s"), name=roles.get("date"))
    table.frame = table.frame.drop(columns=list(roles.values()))
    is_repeat = keys.assign(time=column).duplicated() & ~rows.duplicated()
    return seconds_in_column(column, fleet, is_repeat.to_numpy())


def _nearest_steps(seconds: pd.Series, fleet: Fleet) -> np.ndarray:
    """The shortest usual step that is not below each of these, and else the data's own."""
    own = fleet.step.total_seconds()
    steps = np.array(sorted({60.0, 300.0, 600.0, 900.0, 1800.0, 3600.0, own}))
    return np.append(steps, own)[steps.searchsorted(seconds.to_numpy())]


def _sites(table: Table, column: str | None, fleet: Fleet) -> np.ndarray:
    sites = np.full(len(table.frame), LONE_SITE, object)
    rows = rows_by_site(table.frame[column]) if column else {}
    if len(rows) > 1 and not fleet.has_names:
        raise InputError(f"It is for {listed(rows, 5)}. Name the data's column with --site.")
    if fleet.has_names and not rows:
        raise InputError("The data is a fleet's, so its forecasts need a column `site`.")
    for name, own in rows.items() if fleet.has_names else ():
        sites[own] = without_apostrophe(name)
    return sites


def _values(table: Table, names: list[str], fleet: Fleet) -> dict[str, np.ndarray]:
    """The point forecast, and the quantiles under searchlab's names for them."""
    numeric = [name for name in names if holds_numbers(table.frame[name])]
    found = {name: float(match[2]) for name in numeric if (match := QUANTILE.search(name))}
    scale = 100 if max(found.values(), default=0) >= 1 else 1
    levels = {name: number / scale for name, number in found.items() if 0 < number < scale}
    levels = {name: level for name, level in levels.items() if table.frame[name].notna().any()}
    columns = {
        levels[name]: numbers_in(table, name) for name in sorted(levels, key=levels.__getitem__)
    }
    if len(columns) > 1 and np.nanmean(columns[min(columns)] - columns[max(columns)]) > 0:
        # The wind trade's P90 is often the value that is exceeded nine times in ten.
        columns = {round(1 - level, 9): values for level, values in reversed(columns.items())}
    rest = [name for name in numeric if name not in levels and table.frame[name].notna().any()]
    points = (
        [name for name in rest if without_unit(name) == "forecast"]
        or [name for name in levels if levels[name] == 0.5]
        or [name for name in rest if re.search("forecast|predict|fcst", words(name))]
        or rest
    )
    if len(points) != 1:
        raise InputError(
            f"Call the column to score `forecast`. Its numbers are in {listed(numeric)}."
        )
    unit = table.units.get(points[0]) or unit_of(points[0])
    if len({unit, fleet.first.unit} - {""}) > 1:
        raise InputError(
            f"{points[0]!r} is in {unit}, and the data in {fleet.first.unit}. Convert it."
        )
    quantiles = {quantile_name(level): values for level, values in columns.items()}
    point = numbers_in(table, points[0])
    if empty := int(np.isnan(point).sum()):
        text = f"Left out: {counted(empty, 'row')} without a forecast."
        table.warnings.append(Notice("rows_left_out", text))
    others = {name: numbers_in(table, name) for name in OTHER_NUMBERS if name in rest}
    return {"forecast": point} | quantiles | others
