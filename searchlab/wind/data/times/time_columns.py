"""Which columns hold the time, and the times they make together."""

import re
from collections import Counter
from dataclasses import replace

import numpy as np
import pandas as pd

from searchlab.exceptions import InputError
from searchlab.support.arrays import Floats
from searchlab.support.wording import listed
from searchlab.wind.data.columns import kind_of, words
from searchlab.wind.data.formats.cells import MONTHS, kind_of_cell, sample, tidy, to_numbers
from searchlab.wind.data.formats.table import Table
from searchlab.wind.data.options import ReadOptions
from searchlab.wind.data.times.dates import (
    DAY,
    Stamps,
    calendar_seconds,
    decide_order,
    numeric_stamps,
    parse_clocks,
    parse_stamps,
)
from searchlab.wind.data.times.periods import period_starts

Roles = dict[str, str]
"""Column names by the part of the time that they hold."""

ROLES = {
    "day of year": r"day ?of ?(the )?year|doy|jday|julian( day)?|dia (juliano|do ano)|yday",
    "year": r"year|yr|yy|yyyy|ano",
    "month": r"month|mo|mon|mes",
    "day": r"day|dd|dy|dia",
    "hour": r"hours?|hr|hh|h|horas?|horario|hh ?mm|hr mn|"
    r"hour (ending|beginning|number)|he|hh 24|time of day|[ecmph][sd]t|utc|gmt|lst",
    "minute": r"minutes?|min|mn|mi|minutos?",
    "second": r"seconds?|sec|ss|seg|segundos?",
    "period": r"((settlement|trading|delivery) )?periodo?( id| number)?|sp|isp|ptu|half hour",
    "date": r".*\b(date|data|datetime|datahora|datum|fecha|instante|dt|yyyymmdd\w*)\b.*",
    "time": r".*\b(time|timestamp|stamp|ts|tempo|epoch|unix\w*|valid)\b.*",
}
ISSUE_TIME = re.compile(
    r"\b(issued?|init\w*|run ?(time|date)|reference time|base ?time|cycle)\b|^run$"
)
TITLE_DATE = "date in the title"
FIRST_DAY = 946684800.0
"""1 January 2000, from which day numbers count when there is no year."""
QUALIFIER = re.compile(r" (utc|gmt|lst|local|medicao|brt)\b.*")


def role_of(name: str) -> str | None:
    if name.strip() in ("MM", "mm"):
        return "month" if "M" in name else "minute"
    text = QUALIFIER.sub("", words(re.sub(r"(?<=\w)\s*[(\[].*", "", name)))
    role = next((role for role, pattern in ROLES.items() if re.fullmatch(pattern, text)), None)
    return role if kind_of(name) == "unknown" or role == "minute" else None


def find_time_columns(table: Table, options: ReadOptions) -> Roles:
    """Empty where the table has no times."""
    frame = table.frame
    if table.title_date and not options.step and not _by_name_and_content(frame, table.named):
        dated = frame.assign(**{TITLE_DATE: table.title_date})
        if len(roles := _by_name_and_content(dated, table.named)) > 1:
            table.frame = dated
            return roles
    if not options.time:
        # Under names that say nothing of time, columns of small numbers are not taken for one.
        hinted = not table.named or any(map(role_of, frame.columns))
        return _by_name_and_content(frame, table.named) or (_by_position(frame) if hinted else {})
    try:
        chosen = [table.find(name) for name in options.time]
    except InputError:
        chosen = [table.find(part.strip()) for name in options.time for part in name.split(",")]
    frame = frame[list(dict.fromkeys(chosen))]
    if frame.shape[1] == 1:
        return {"date": chosen[0]}
    roles = _by_name_and_content(frame, table.named)
    if len(roles) != frame.shape[1]:
        roles = _by_position(frame, all_are_times=True)
    if len(roles) != frame.shape[1]:
        raise InputError(
            f"The columns {listed(chosen)} do not make a time. Give --time a date and a time of "
            "day, or year, month, day, hour, minute and second, in that order."
        )
    return roles


def content_of(column: pd.Series) -> str:
    if pd.api.types.is_datetime64_any_dtype(column):
        return "date"
    if pd.api.types.is_numeric_dtype(column):
        return "number"
    kinds = Counter(kind_of_cell(cell) for cell in sample(column, 40))
    return kinds.most_common(1)[0][0] if kinds else "missing"


def _numbers(column: pd.Series) -> Floats:
    return to_numbers(column, None)[0].to_numpy()


def _months(column: pd.Series) -> Floats:
    named = {cell: MONTHS.get(tidy(cell)[:3], np.nan) for cell in column.dropna().unique()}
    numbers = _numbers(column)
    return np.where(np.isnan(numbers), column.map(named).to_numpy(float), numbers)


def _is_numeric_date(column: pd.Series) -> bool:
    numbers = _numbers(sample(column, 40))
    return bool(len(numbers)) and np.isnan(numeric_stamps(numbers)).mean() < 0.2


def _by_name_and_content(frame: pd.DataFrame, named: bool) -> Roles:
    content = {name: content_of(frame[name]) for name in frame}
    roles = {name: role_of(name) for name in frame if named}
    parts: Roles = {}
    for name, role in roles.items():
        if role and (content[name] in ("number", "clock") or role == "month"):
            # With no capitals to tell them apart, the first `mm` is the month.
            is_month = name == "mm" and "year" in parts and not {"month", "day"} & set(parts)
            parts.setdefault("month" if is_month else role, name)
    dates = [name for name in frame if content[name] == "date"] or [
        name
        for position, name in enumerate(frame)
        if content[name] == "number"
        and (roles.get(name) in ("date", "time", "day") or _is_unnamed_lead(frame, position, named))
        and _is_numeric_date(frame[name])
    ]
    dates = [name for name in dates if not ISSUE_TIME.search(words(name))] or dates
    clocks = [name for name in frame if content[name] == "clock"]
    if dates:
        found = {
            "date": max(dates, key=lambda n: (frame[n].head(5000).nunique(), "utc" in words(n)))
        }
    elif "year" in parts and {"day", "day of year"} & set(parts):
        by_month = "month" in parts and "day" in parts
        found = {role: parts[role] for role in (("year", "month", "day") if by_month else ["year"])}
        found |= {} if by_month else {"day of year": parts.get("day of year") or parts["day"]}
    elif (
        {"day", "day of year"} & set(parts) and "month" not in parts and (clocks or "hour" in parts)
    ):
        found = {"day number": parts.get("day of year") or parts["day"]}
    else:
        return {}
    if dates and any(
        re.search(r"\d:\d*[1-9]|[1-9]0?:\d", str(c)) for c in frame[found["date"]][:50]
    ):
        return found
    hour = next(filter(None, [*clocks, parts.get("hour"), parts.get("time")]), None)
    if hour and hour not in found.values():
        found["hour"] = hour
    elif (
        (period := parts.get("period"))
        and _whole_numbers_within(frame[period], 1, 300)
        and frame.head(3000).duplicated(list(found.values())).any()
    ):
        return found | {"period": period}
    elif not dates and (compact := _compact_clock(frame, list(found.values()))):
        return found | {"hour": compact}
    elif not named:
        return _with_clock_columns(frame, found, list(frame).index(found["date"]) + 1, False)
    if not clocks:
        found |= {role: parts[role] for role in ("minute", "second") if role in parts}
    return found


def _compact_clock(frame: pd.DataFrame, date: list[str]) -> str | None:
    """The column after the date, whatever its name, if it holds HHMM and tells the rows apart."""
    place, head = max(map(list(frame).index, date)) + 1, frame.head(3000)
    if place >= frame.shape[1] - 1 or not _whole_numbers_within(frame.iloc[:, place], 0, 2400):
        return None
    name, numbers = frame.columns[place], _numbers(head.iloc[:, place])
    is_clock = numbers.max() >= 100 and (numbers % 100 < 60).all() and len(set(numbers // 100)) > 1
    return name if is_clock and head.duplicated(date).mean() > 0.3 else None


def _is_unnamed_lead(frame: pd.DataFrame, position: int, named: bool) -> bool:
    """Without a name, only a leading column that runs one way can be a date written as a number."""
    column = frame.iloc[:200, position]
    unnamed = not named or frame.columns[position] == f"column {position + 1}"
    ordered = column.is_monotonic_increasing or column.is_monotonic_decreasing
    return unnamed and position < min(3, frame.shape[1] - 1) and ordered and column.nunique() > 1


def _whole_numbers_within(column: pd.Series, low: int, high: int) -> bool:
    numbers = _numbers(sample(column, 500))
    fits = (numbers >= low) & (numbers <= high) & (np.round(numbers) == numbers)
    return bool(len(numbers)) and fits.mean() > 0.95


def _by_position(frame: pd.DataFrame, all_are_times: bool = False) -> Roles:
    """Year, month and day in any usual order, or year and day of year, then the time of day."""
    names = list(frame.columns)

    def within(position: int, high: int, low: int = 1) -> bool:
        last = len(names) - (not all_are_times)
        return 0 <= position < last and _whole_numbers_within(frame[names[position]], low, high)

    if all_are_times and (
        content_of(frame[names[0]]) == "date" or _is_numeric_date(frame[names[0]])
    ):
        return _with_clock_columns(frame, {"date": names[0]}, 1, True)
    year = next((p for p in range(min(5, len(names))) if within(p, 2100, 1900)), None)
    if year is None:
        return {}
    if within(year + 1, 12) and within(year + 2, 31):
        roles, used = ("year", "month", "day"), names[year : year + 3]
    elif within(year - 2, 31) and within(year - 1, 31):
        roles, used = ("day or month", "month or day", "year"), names[year - 2 : year + 1]
    elif within(year + 1, 366):
        found = {"year": names[year], "day of year": names[year + 1]}
        return _with_clock_columns(frame, found, year + 2, all_are_times)
    else:
        return {}
    found = dict(zip(roles, used, strict=True))
    return _with_clock_columns(frame, found, names.index(used[-1]) + 1, all_are_times)


def _with_clock_columns(
    frame: pd.DataFrame, found: Roles, start: int, all_are_times: bool
) -> Roles:
    """Unnamed columns after a date are its time while rows still share one, or they never vary."""
    head = frame.head(3000)
    following = frame.columns[start : None if all_are_times else -1]
    for role, name in zip(("hour", "minute", "second"), following, strict=False):
        if role == "hour" and content_of(frame[name]) == "clock":
            return found | {role: name}
        needed = head.duplicated(list(found.values())).mean() > 0.3
        fixed = role != "hour" and head[name].nunique() == 1
        fits = _whole_numbers_within(frame[name], 0, 2400 if role == "hour" else 59)
        if not (all_are_times or (fits and (needed or fixed))):
            break
        found = found | {role: name}
    return found


def read_stamps(frame: pd.DataFrame, roles: Roles, options: ReadOptions) -> Stamps:
    has_clock = bool({"hour", "minute", "period"} & roles.keys())
    parts = {role: frame[name] for role, name in roles.items()}
    if "date" in parts:
        # Spreadsheets often give a date on its first row alone.
        dates = parts["date"].ffill() if has_clock else parts["date"]
        stamps = parse_stamps(dates, options, has_clock=has_clock)
    elif "day number" in parts:
        stamps = Stamps(FIRST_DAY + (_numbers(parts["day number"]) - 1) * DAY)
    elif "day of year" in parts:
        year, day = _numbers(parts["year"]), _numbers(parts["day of year"])
        new_year = calendar_seconds(year, np.ones_like(year), np.ones_like(year))
        stamps = Stamps(np.where((day >= 1) & (day < 367), new_year + (day - 1) * DAY, np.nan))
    elif "month" in parts:
        year, day = _numbers(parts["year"]), _numbers(parts["day"])
        stamps = Stamps(calendar_seconds(year, _months(parts["month"]), day))
    else:
        fields = np.column_stack([_numbers(column) for column in list(parts.values())[:3]])
        distinct, codes = np.unique(fields, axis=0, return_inverse=True)
        days, order = decide_order(distinct, options, has_clock=has_clock)
        stamps = Stamps(days[codes], order=order)
    if "period" in parts and not np.nan_to_num(stamps.seconds % DAY).any():
        return period_starts(stamps, _numbers(parts["period"]), roles["period"], options.timezone)
    if not has_clock or (np.nan_to_num(stamps.seconds % DAY) > 0).any():
        return stamps
    seconds, offsets = _clock(parts["hour"]) if "hour" in parts else (0.0, None)
    for role, length in (("minute", 60), ("second", 1)):
        seconds = seconds + (length * _numbers(parts[role]) if role in parts else 0.0)
    # A bare "UTC" beside the hour names the clock; files of one publisher differ in having it.
    has_offsets = offsets is not None and np.nan_to_num(offsets).any()
    return replace(
        stamps, seconds=stamps.seconds + seconds, offsets=offsets if has_offsets else None
    )


def _clock(column: pd.Series) -> tuple[Floats, Floats | None]:
    """Hours, 0930, 093000, minutes of the day, a fraction of the day, or written times."""
    if content_of(column) != "number":
        return parse_clocks(column)
    numbers = _numbers(column)
    known = np.unique(numbers[~np.isnan(numbers)])
    if not len(known):
        return numbers, None
    fractions = np.round(known % 1, 4)
    if known[-1] <= 1 and fractions.any():
        return np.round(numbers * DAY), None
    if known[-1] <= 24:
        if fractions.max() < 0.6 and not np.isin(fractions, (0, 0.5)).all():
            return numbers // 1 * 3600 + np.round(numbers % 1 * 100) * 60, None
        return np.round(numbers * 3600), None
    if known[-1] >= 100 and (known % 100 < 60).all():
        clock = numbers * (100 if known[-1] <= 2400 else 1)
        return clock // 10000 * 3600 + clock // 100 % 100 * 60 + clock % 100, None
    if 1380 <= known[-1] <= 1440:
        return numbers * 60, None
    raise InputError(
        f"Column {column.name!r} runs up to {known[-1]:g}, which is not a time of day. "
        "Name the columns that hold the time with --time."
    )
