"""From a path or a pandas object to a table. A file's kind is told by its content."""

import gzip
import io
import zipfile
import zlib
from pathlib import Path, PurePosixPath
from typing import IO

import pandas as pd

from searchlab.exceptions import InputError
from searchlab.support.wording import listed
from searchlab.wind.data.formats.foreign import refuse_foreign
from searchlab.wind.data.formats.json_tables import looks_like_json, read_json
from searchlab.wind.data.formats.netcdf import SIGNATURES, read_netcdf
from searchlab.wind.data.formats.table import Table, distinct_names
from searchlab.wind.data.formats.text import read_text
from searchlab.wind.data.formats.workbook import read_workbook
from searchlab.wind.data.options import ReadOptions

SIZE_LIMIT = 2**30
"""Bytes in one file, after unpacking."""
WORKBOOK_PARTS = {"xl/workbook.xml", "xl/workbook.bin", "content.xml"}


def read_file(path: Path, options: ReadOptions) -> Table:
    try:
        _check_size(path.stat().st_size)
        with path.open("rb") as file:
            return _table(_limited(file), options, depth=0)
    except FileNotFoundError:
        raise InputError("There is no such file. Check the path.") from None
    except IsADirectoryError:
        raise InputError("It is a folder. Name the files in it.") from None
    except (OSError, EOFError, zlib.error, zipfile.BadZipFile, RuntimeError) as error:
        raise InputError(f"It cannot be read ({error}). Download or save it again.") from None


def read_pandas(data: pd.DataFrame | pd.Series) -> Table:
    frame = data.to_frame(data.name or "value") if isinstance(data, pd.Series) else data
    if isinstance(frame.index, pd.PeriodIndex):
        frame = frame.to_timestamp()
    counts_rows = frame.index.name is None and pd.api.types.is_integer_dtype(frame.index)
    if isinstance(frame.index, pd.DatetimeIndex) and frame.index.name is None:
        frame = frame.rename_axis("time")
    frame = frame.reset_index(drop=counts_rows, allow_duplicates=True)
    frame.columns = distinct_names(list(frame.columns), frame.shape[1])
    if frame.empty:
        raise InputError("It has no rows.")
    return Table(frame, layout={"format": "pandas"})


def _table(content: bytes, options: ReadOptions, depth: int) -> Table:
    if depth > 3:
        raise InputError("It is archives inside archives. Unpack it first.")
    if content.startswith(b"\x1f\x8b"):
        with gzip.open(io.BytesIO(content)) as file:
            return _table(_limited(file), options, depth + 1)
    if content.startswith(b"PK\x03\x04"):
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            _check_size(sum(member.file_size for member in archive.infolist()))
            if WORKBOOK_PARTS & set(archive.namelist()):
                return read_workbook(content, options)
            return _table(archive.read(_only_table(archive)), options, depth + 1)
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        return read_workbook(content, options)
    if content.startswith(b"PAR1"):
        try:
            table = read_pandas(pd.read_parquet(io.BytesIO(content)))
        except ValueError as error:
            raise InputError(f"It is not readable Parquet ({error}). Save it again.") from None
        table.layout["format"] = "Parquet"
        return table
    if content.startswith(SIGNATURES):
        return read_netcdf(content, options)
    refuse_foreign(content)
    return (read_json if looks_like_json(content) else read_text)(content, options)


def _only_table(archive: zipfile.ZipFile) -> str:
    def is_table(name: str) -> bool:
        path = PurePosixPath(name.lower())
        beside = ("readme", "leia", "licen", "metadat", "citation", ".")
        return not (
            name.endswith("/")
            or "__macosx" in path.parts
            or path.name.startswith(beside)
            or path.suffix in (".pdf", ".html", ".md", ".xml", ".png")
        )

    tables = [name for name in archive.namelist() if is_table(name)]
    # JSON beside another table describes it; alone, it is the table.
    tables = [name for name in tables if not name.lower().endswith(".json")] or tables
    if not tables and len(archive.namelist()) == 1:
        return archive.namelist()[0]  # Reading it will say what it is.
    if len(tables) != 1:
        raise InputError(
            f"The archive must hold one table, and it holds {listed(tables, 5) or 'none'}. "
            "Unpack it and name the files you want."
        )
    return tables[0]


def _limited(file: IO[bytes] | gzip.GzipFile) -> bytes:
    chunks: list[bytes] = []
    while chunk := file.read(2**26):
        chunks.append(chunk)
        _check_size(sum(map(len, chunks)))
    return b"".join(chunks)


def _check_size(size: int) -> None:
    if size > SIZE_LIMIT:
        raise InputError(
            f"It is larger than the limit of {SIZE_LIMIT / 2**30:g} GiB a file, unpacked. "
            "Split it, or keep only the columns you need."
        )
