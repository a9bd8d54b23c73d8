"""Numbers and lists in words, the same in the terminal and on a page."""

import math
from collections.abc import Iterable, Mapping
from typing import Any

Summary = Mapping[str, Any]
TextTable = tuple[list[str], list[list[str]]]


def number(value: Any, digits: int = 4) -> str:
    if value is None or (isinstance(value, float) and not math.isfinite(value)):
        return "n/a"
    if isinstance(value, bool):
        return "on" if value else "off"
    if not isinstance(value, float):
        return str(value)
    return f"{value:,.0f}" if abs(value) >= 10 ** (digits - 1) else f"{value:#.{digits}g}"


def counted(count: Any, thing: str) -> str:
    return f"{count:,} {thing}{'s' * (int(count) != 1)}"


def listed(names: Iterable[object], most: int = 40) -> str:
    shown = [repr(str(name)) for name in names]
    return ", ".join(shown[:most]) + (f" and {len(shown) - most} more" if len(shown) > most else "")


def effort(summary: Summary) -> str:
    failed = f" ({summary['failed']} failed)" * bool(summary["failed"])
    failed += f" ({summary['dropped']} dropped early)" if summary.get("dropped") else ""
    busy = f" with workers {share:.0%} busy" if (share := summary.get("busy_share")) else ""
    end = f"ended by {summary['stopped_by']}" if summary["stopped_by"] else "not finished"
    return (
        f"{summary['evaluations']:,} candidates{failed} by {summary['searcher']} in "
        f"{summary['search_seconds']:.1f} s{busy}, {end}"
    )
