"""JSON: a list of records, arrays side by side, or values keyed by time, at any depth."""

import json
from collections.abc import Iterator
from typing import Any

import pandas as pd

from searchlab.exceptions import InputError, unknown_name
from searchlab.support.wording import listed
from searchlab.wind.data.columns import kind_of, unit_of
from searchlab.wind.data.formats.cells import kind_of_cell
from searchlab.wind.data.formats.table import Table, distinct_names
from searchlab.wind.data.options import ReadOptions
from searchlab.wind.notices import Notice

DEEPEST = 6


def looks_like_json(content: bytes) -> bool:
    start = "".join(content[:400].decode(json.detect_encoding(content), "ignore").split())
    return start.lstrip("\ufeff").startswith(('{"', "[{", "[["))


def read_json(content: bytes, options: ReadOptions) -> Table:
    """`--sheet` chooses among several tables by key. Otherwise it is the longest with wind."""
    document = _parsed(content)
    found = dict(_tables(document, "", 0))
    if not found:
        raise InputError("This JSON holds no table: no records, equal arrays or values by time.")
    if options.sheet and options.sheet not in found:
        raise unknown_name("table", options.sheet, found)
    windy = [
        key for key, own in found.items() if {"speed", "power"} & set(map(kind_of, map(str, own)))
    ]
    longest = max(len(found[key]) for key in windy or found)
    chosen = (
        [options.sheet]
        if options.sheet
        else [k for k in windy or found if len(found[k]) == longest]
    )
    if len(chosen) > 1:
        raise InputError(
            f"Several parts of this JSON hold data: {listed(chosen)}. Choose one with --sheet."
        )
    frame = found[chosen[0]].infer_objects()
    frame = frame.loc[:, [not isinstance(cell, list | dict) for cell in frame.bfill().iloc[0]]]
    frame.columns = distinct_names(list(frame.columns), frame.shape[1])
    fill = [
        value
        for key, value in _entries(document)
        if key == "fill_value" and isinstance(value, int | float)
    ]
    if isinstance(document, list) and (place := chosen[0].partition(".")[0]).isdecimal():
        document = document[int(place)]
    return Table(
        frame,
        units={name: unit for name in frame if (unit := _unit(document, name))},
        codes=dict.fromkeys(frame.columns, tuple(fill)),
        utc_offset=next((v for k, v in _entries(document) if k == "utc_offset_seconds"), None),
        layout={"format": "JSON" + f", under {chosen[0]!r}" * bool(chosen[0])},
        warnings=[Notice("source_chosen", f"It holds {listed(windy)}; {chosen[0]!r} was read.")]
        * (len(windy) > 1 and not options.sheet),
    )


def _parsed(content: bytes) -> Any:
    try:
        text = content.decode(json.detect_encoding(content))
        try:
            return json.loads(text)
        except json.JSONDecodeError as error:
            if error.msg != "Extra data":
                raise
            return [json.loads(line) for line in text.splitlines() if line.strip()]
    except (ValueError, RecursionError) as error:
        raise InputError(f"It begins like JSON, but is not ({error}). Download it again.") from None


def _tables(node: Any, path: str, depth: int) -> Iterator[tuple[str, pd.DataFrame]]:
    if (frame := _as_table(node)) is not None:
        yield path, frame
    elif isinstance(node, dict | list) and depth < DEEPEST:
        for key, item in node.items() if isinstance(node, dict) else enumerate(node[:100]):
            yield from _tables(item, f"{path}.{key}".lstrip("."), depth + 1)


def _as_table(node: Any) -> pd.DataFrame | None:
    if isinstance(node, list) and len(node) > 1 and all(isinstance(each, dict) for each in node):
        # Records that each hold a table of their own are places, not rows.
        return (
            None
            if any(_tables(node[0], "", DEEPEST - 2)) and len(node) < 24
            else pd.json_normalize(node)
        )
    if isinstance(node, list) and len(node) > 1 and all(isinstance(each, list) for each in node):
        has_header = all(isinstance(cell, str) for cell in node[0]) and len(node[0]) == len(node[1])
        return (
            pd.DataFrame(node[1:], columns=node[0])
            if has_header
            else pd.DataFrame(node).rename(columns=lambda _: "")
        )
    if not isinstance(node, dict) or not node:
        return None
    if {"columns", "data"} <= node.keys() and isinstance(node["data"], list):
        frame = pd.DataFrame(node["data"], columns=node["columns"])
        is_timed = "index" in node and _are_times(node["index"])
        return frame.assign(time=node["index"]) if is_timed and "time" not in frame else frame
    if _are_times(list(node)):
        rows = [own if isinstance(own, dict) else {"value": own} for own in node.values()]
        return pd.json_normalize(rows).assign(time=list(node))
    keyed = {name: own for name, own in node.items() if isinstance(own, dict) and len(own) > 1}
    timed = {
        n: own
        for n, own in keyed.items()
        if _are_times(list(own)) and not isinstance(next(iter(own.values())), dict)
    }
    if timed:
        return pd.DataFrame(timed).rename_axis("time").reset_index()
    if len(keyed) == len(node) > 1 and all("0" in own for own in keyed.values()):
        return pd.DataFrame(keyed).reset_index(drop=True)
    arrays = {
        n: own
        for n, own in node.items()
        if isinstance(own, list) and not any(isinstance(c, dict | list) for c in own[:1])
    }
    length = max(map(len, arrays.values()), default=0)
    if length <= 3:
        return None
    if short := [name for name, own in arrays.items() if length / 2 < len(own) < length]:
        raise InputError(
            f"The array {short[0]!r} is shorter than the others, so its rows cannot be matched."
        )
    return pd.DataFrame({name: own for name, own in arrays.items() if len(own) == length})


def _are_times(keys: list[Any]) -> bool:
    some = [str(key) for key in keys[:3]]
    return len(keys) > 1 and all(
        kind_of_cell(k) == "date" or (k.isdecimal() and len(k) >= 8) for k in some
    )


def _entries(node: Any, depth: int = 0) -> Iterator[tuple[str, Any]]:
    """The keys and values near the top, where a document describes itself."""
    if isinstance(node, dict) and len(node) < 200 and depth < 3:
        for key, value in node.items():
            yield key, value
            yield from _entries(value, depth + 1)


def _unit(document: Any, name: str) -> str:
    """From an entry such as {"speed": "m/s"} or {"speed": {"units": "m/s"}}."""
    stated = (
        value.get("units", "") if isinstance(value, dict) else value
        for key, value in _entries(document)
        if key == name
    )
    return next(filter(None, (unit_of(each) for each in stated if isinstance(each, str))), "")
