"""Writing files so that a crash leaves the old one or the new one, never half."""

import json
import math
import os
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from searchlab.exceptions import InputError

FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


@contextmanager
def atomic_path(path: Path) -> Iterator[Path]:
    """A path to write to, which replaces `path` once the block has succeeded."""
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f".partial-{path.name}")
    try:
        yield partial
        with partial.open("rb+") as file:
            os.fsync(file.fileno())
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def files_inside(folder: Path) -> list[Path]:
    """At any depth, without those that a symbolic link brings in from elsewhere."""
    root = folder.resolve()
    return sorted(p for p in folder.rglob("*") if p.is_file() and p.resolve().is_relative_to(root))


def links_out_of(folder: Path) -> list[Path]:
    root = folder.resolve()
    return sorted(p for p in folder.rglob("*") if not p.resolve().is_relative_to(root))


def plain(value: Any) -> Any:
    """`value` in JSON's own types; what is not finite becomes null."""
    if isinstance(value, float):
        return float(value) if math.isfinite(value) else None
    if value is None or isinstance(value, str | int):
        return value
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, np.generic | np.ndarray):
        return plain(value.tolist())
    return re.sub(r" at 0x\w+", "", str(value))


def write_text(path: Path, text: str) -> None:
    with atomic_path(path) as partial:
        partial.write_text(text, encoding="utf-8")


def write_json(path: Path, content: Any) -> None:
    write_text(path, json.dumps(plain(content), indent=2, ensure_ascii=False) + "\n")


def read_json(path: Path) -> dict[str, Any]:
    try:
        content = json.loads(path.read_text(encoding="utf-8"))
    except (FileNotFoundError, NotADirectoryError):
        raise InputError(f"{path} does not exist. Is that the folder of a finished run?") from None
    except ValueError as error:
        raise InputError(f"{path} is damaged ({error}). Restore it from a copy.") from None
    if not isinstance(content, dict):
        raise InputError(f"{path} is damaged (it is not a JSON object). Restore it from a copy.")
    return content


def _as_text(cell: Any) -> Any:
    return f"'{cell}" if isinstance(cell, str) and cell.startswith(FORMULA_STARTS) else cell


def without_apostrophe(text: str) -> str:
    """The inverse of what `safe_for_spreadsheets` does to a cell."""
    return text[1:] if text.startswith("'") and text[1:].startswith(FORMULA_STARTS) else text


def write_csv(path: Path, table: pd.DataFrame) -> None:
    with atomic_path(path) as partial:
        safe_for_spreadsheets(table).to_csv(partial, index=False)


def write_long_csv(path: Path, table: pd.DataFrame) -> None:
    """The same, many times faster, for millions of rows. Whole numbers lose their `.0`."""
    import pyarrow as pa
    from pyarrow import csv

    safe = safe_for_spreadsheets(table)
    safe = safe.astype(dict.fromkeys(safe.select_dtypes(bool), "str"))
    texts = safe.select_dtypes(exclude="number")
    needs_quotes = any(
        re.search('[",\r\n]', str(cell)) for name in texts for cell in texts[name].unique()
    )
    options = csv.WriteOptions(
        include_header=False, quoting_style="needed" if needs_quotes else "none"
    )
    with atomic_path(path) as partial, partial.open("wb") as file:
        file.write(safe[:0].to_csv(index=False, lineterminator="\n").encode())
        csv.write_csv(pa.Table.from_pandas(safe, preserve_index=False), file, options)


def safe_for_spreadsheets(table: pd.DataFrame) -> pd.DataFrame:
    """Text that a spreadsheet would run as a formula is put behind an apostrophe."""
    safe = table.rename(columns=_as_text)
    for name in safe.select_dtypes(include=["object", "string"]):
        guarded = {cell: _as_text(cell) for cell in safe[name].dropna().unique()}
        if any(cell is not text for cell, text in guarded.items()):
            safe[name] = safe[name].map(guarded)
    return safe
