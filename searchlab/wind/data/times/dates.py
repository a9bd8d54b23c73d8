"""Dates and times of day, however they are written. Each distinct text is parsed only once."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from searchlab.exceptions import InputError
from searchlab.support.arrays import Floats, Mask
from searchlab.wind.data.formats.cells import CLOCK, MONTHS, SPAN_END, sample, tidy
from searchlab.wind.data.options import ReadOptions

DAY = 86400
ISO = re.compile(r"\d{4}-\d\d-\d\d([T ]\d\d:\d\d(:\d\d(\.\d+)?)?)?")
DATE_THEN_CLOCK = (
    r"^(?P<date>.*?)(?:[\sT_,@-]+(?P<clock>\d{1,2}(?:[:h]\d\d|\s*[APap]\.?[Mm]).*))?\s*$"
)
ORDERS = {"day-first": (2, 1, 0), "month-first": (2, 0, 1), "year-first": (0, 1, 2)}
ZONE_HOURS = {"z": 0, "utc": 0, "gmt": 0, "brt": -3, "brst": -2, "cet": 1, "cest": 2, "wet": 0}
ZONE_HOURS |= {"west": 1, "bst": 1, "est": -5, "edt": -4, "cst": -6, "cdt": -5, "mst": -7}
ZONE_HOURS |= {"mdt": -6, "pst": -8, "pdt": -7}


@dataclass(frozen=True, eq=False)
class Stamps:
    """Times on the file's own clock, in seconds since 1970; NaN where unreadable."""

    seconds: Floats
    offsets: Floats | None = None
    """Seconds east of UTC, where the file gives them."""
    zone: object = None
    order: str | None = None
    """The order of day and month, where it had to be decided."""


def epoch_seconds(times: pd.Series) -> Floats:
    values = times.to_numpy("datetime64[ms]")
    return np.where(np.isnat(values), np.nan, values.view(np.int64) / 1000)


def calendar_seconds(year: Floats, month: Floats, day: Floats) -> Floats:
    """Midnight of each date; NaN where there is no such date."""
    year = np.where(year < 100, year + np.where(year < 69, 2000, 1900), year)
    valid = (year >= 1800) & (year <= 2200) & (month >= 1) & (month <= 12) & (day >= 1)
    months = np.where(valid, (year - 1970) * 12 + month - 1, 0).astype("datetime64[M]")
    both = months, months + np.timedelta64(1, "M")
    first, following = (each.astype("datetime64[D]").astype(float) for each in both)
    return np.where(valid & (day <= following - first), (first + day - 1) * DAY, np.nan)


def parse_stamps(column: pd.Series, options: ReadOptions, *, has_clock: bool = False) -> Stamps:
    """`has_clock` says that another column holds the time of day."""
    if isinstance(column.dtype, pd.DatetimeTZDtype):
        local = epoch_seconds(column.dt.tz_localize(None))
        return Stamps(local, local - epoch_seconds(column.dt.tz_convert(None)), column.dt.tz)
    if pd.api.types.is_datetime64_dtype(column):
        return Stamps(epoch_seconds(column))
    if options.time_format:
        return _with_format(column, options)
    if pd.api.types.is_numeric_dtype(column):
        return Stamps(numeric_stamps(column.to_numpy(float, na_value=np.nan)))
    column = column.astype("str")
    examples = sample(column).tolist()
    if sum(bool(re.fullmatch(r"\d+(\.\d*)?", tidy(cell))) for cell in examples) > len(examples) / 2:
        return parse_stamps(pd.to_numeric(column.str.strip("'\"= "), errors="coerce"), options)
    if not all(map(ISO.fullmatch, examples)):
        return _written_stamps(column, options, has_clock)
    try:
        times = pd.to_datetime(column, format="ISO8601", cache=False)
    except ValueError:
        return _written_stamps(column, options, has_clock)
    return Stamps(epoch_seconds(times))


def _with_format(column: pd.Series, options: ReadOptions) -> Stamps:
    form = options.time_format or ""
    texts = column.astype("Int64") if pd.api.types.is_numeric_dtype(column) else column
    try:
        times = pd.to_datetime(texts.astype("str"), format=form, errors="coerce", utc="%z" in form)
    except (ValueError, re.error) as error:
        raise InputError(f"--time-format {form!r} cannot be used: {error}") from None
    return parse_stamps(times, options)


def numeric_stamps(numbers: Floats) -> Floats:
    """20200131, with or without hours, minutes and seconds; Unix time; a spreadsheet's days."""
    known = ~np.isnan(numbers)
    typical = np.median(numbers[known]) if known.any() else 0
    digits = len(str(int(typical)))
    if digits in (8, 10, 12, 14):
        date, clock = np.divmod(numbers * 10.0 ** (14 - digits), 1e6)
        days = calendar_seconds(date // 10000, date // 100 % 100, date % 100)
        hours, minutes, seconds = clock // 10000, clock // 100 % 100, clock % 100
        compact = days + hours * 3600 + minutes * 60 + seconds
        compact[(hours > 24) | (minutes > 59)] = np.nan
        if np.isnan(compact[known]).mean() < 0.02 and typical // 10 ** (digits - 4) >= 1900:
            return compact
    if digits == 7:
        year, day = np.divmod(numbers, 1000)
        new_year = calendar_seconds(year, np.ones_like(year), np.ones_like(year))
        return np.where((day >= 1) & (day <= 366), new_year + (day - 1) * DAY, np.nan)
    if 20_000 < typical < 80_000:
        return np.round((numbers - 25569) * DAY)
    for per_second in (1, 1e3, 1e6, 1e9):
        if 3e8 < typical / per_second < 4.2e9:
            return numbers / per_second
    return np.full(len(numbers), np.nan)


def _written_stamps(column: pd.Series, options: ReadOptions, has_clock: bool) -> Stamps:
    import pyarrow as pa
    import pyarrow.compute as pc

    if any(re.search(SPAN_END, text) for text in sample(column, 20)):
        column = column.str.replace(SPAN_END, "", regex=True)
    parts = pc.extract_regex(pa.array(column.fillna("")), DATE_THEN_CLOCK)
    date_codes, dates = pd.factorize(pc.struct_field(parts, "date").to_pandas().fillna(""))
    clocks, offsets = parse_clocks(pc.struct_field(parts, "clock").to_pandas().replace("", "0"))
    fields = np.array([_date_fields(text) for text in dates]).reshape(-1, 5)
    clocks = clocks + fields[date_codes, 4]
    days, order = decide_order(
        fields[:, :3],
        options,
        known=fields[:, 3] == 1,
        has_clock=has_clock or bool(np.nan_to_num(clocks).any()),
    )
    return Stamps(days[date_codes] + clocks, offsets, order=order)


def _date_fields(text: str) -> tuple[float, ...]:
    """Three numbers, whether they are known to be year, month and day, and any trailing time."""
    text = tidy(text)
    if compact := re.match(r"(\d{4})(\d\d)(\d\d)[ t_]?", text):
        text = f"{'-'.join(compact.groups())} {text[compact.end() :]}"
    numbers = list(re.finditer(r"\d+", text))
    # The last such word, since a weekday that comes first may begin like a month.
    months = [MONTHS[word[:3]] for word in re.findall("[a-z]+", text) if word[:3] in MONTHS]
    needed = 2 if months else 3
    if len(numbers) < needed:
        return (np.nan,) * 5
    rest = text[numbers[needed - 1].end() :].lstrip(" t_,:.-").removeprefix("at")
    clock = _clock_fields(rest)[0] if rest.strip() else 0.0
    first, second, third = (int(number[0]) for number in (numbers * 2)[:3])
    year_first = len(numbers[0][0]) == 4
    if months:
        year, day = (first, second) if year_first else (second, first)
        return year, months[-1], day, True, clock
    return first, second, third, year_first, clock


def decide_order(
    fields: Floats, options: ReadOptions, *, known: Mask | bool = False, has_clock: bool
) -> tuple[Floats, str | None]:
    """Midnights from rows of three numbers, in the order that the whole column supports."""
    readings = {}
    for order in [options.date_order] if options.date_order else ORDERS:
        days = calendar_seconds(*fields[:, ORDERS[order]].T)
        readings[order] = np.where(known, calendar_seconds(*fields.T), days)
    open_rows = ~np.broadcast_to(known, len(fields)) & ~np.isnan(fields[:, 0])
    if not open_rows.any():
        return next(iter(readings.values())), None
    valid = {order: ~np.isnan(days) for order, days in readings.items()}
    most = max(each.sum() for each in valid.values())
    possible = [order for order in readings if valid[order].sum() == most]
    days = readings[possible[0]]
    if not options.date_order and (valid["day-first"] | valid["month-first"]).sum() > most:
        raise InputError(
            "Some of its dates can only be day-first and others only month-first. Correct the "
            "file, or give --date-order to leave the others out."
        )
    if all(np.array_equal(readings[order], days, equal_nan=True) for order in possible):
        return days, possible[0] if len(possible) == 1 else None
    # Readings through each day, or on more than twelve days, come from days that follow each other.
    unbroken = [order for order in possible if _is_unbroken(readings[order])]
    if len(unbroken) == 1 and (has_clock or most > 12):
        return readings[unbroken[0]], unbroken[0]
    example = "/".join(f"{number:02.0f}" for number in fields[open_rows][0])
    raise InputError(
        f"Its dates, such as {example}, are ambiguous: they could be {' or '.join(possible)}. "
        f"Say which, as in --date-order {possible[0]}."
    )


def _is_unbroken(days: Floats) -> bool:
    distinct = np.unique(days[~np.isnan(days)])
    return len(distinct) > 1 and bool(np.median(np.diff(distinct)) == DAY)


def parse_clocks(column: pd.Series) -> tuple[Floats, Floats | None]:
    """Seconds since midnight, 24:00 being the day's end, and offsets from UTC if there are any."""
    codes, texts = pd.factorize(column)
    fields = np.array([*(_clock_fields(text) for text in texts), (np.nan, np.nan)])
    clocks, offsets = np.unique(fields[~np.isnan(fields).any(axis=1)], axis=0).T
    zoned = len(offsets) and not _are_spans(clocks, -offsets)
    return fields[codes, 0], fields[codes, 1] if zoned else None


def _are_spans(starts: Floats, ends: Floats) -> bool:
    """Whether texts such as 06:00-12:00 give a span's end, and not an offset from UTC."""
    equally_long = len(starts) > 1 and len(np.unique((ends - starts) % DAY)) == 1
    # No place is over twelve hours behind UTC, or has had many offsets.
    return equally_long or ends.max() > DAY / 2 or len(np.unique(ends)) > 4


def _clock_fields(cell: object) -> tuple[float, float]:
    match = CLOCK.fullmatch(re.sub(r"\[.*\]$", "", tidy(cell)))
    if not match:
        return np.nan, np.nan
    hour, minute = int(match["hour"]), int(match["minute"] or 0)
    if match["half"]:
        hour = hour % 12 + 12 * (match["half"] == "p")
    seconds = 3600 * hour + 60 * minute + float((match["second"] or "0").replace(",", "."))
    offset = 3600 * ZONE_HOURS.get(match["zone"], np.nan)
    if match["sign"]:
        offset = (
            int(f"{match['sign']}1") * 60 * (60 * int(match["hours"]) + int(match["minutes"] or 0))
        )
    return seconds if seconds <= DAY and minute < 60 else np.nan, offset
