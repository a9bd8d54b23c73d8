"""The journal: one line of JSON for each trial and generation, written as they finish."""

import json
import threading
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

from searchlab.exceptions import InputError

Record = dict[str, Any]

_writing = threading.Lock()
"""A reader on another thread sees all the lines of one write or none."""


def as_lines(records: Iterable[Mapping[str, Any]]) -> str:
    return "".join(json.dumps(record) + "\n" for record in records)


class Journal:
    """It is all that resuming needs. A trial's record of an earlier release may hold several."""

    def __init__(self, path: Path) -> None:
        self.path = path

    def append(self, record: Mapping[str, Any]) -> None:
        self.extend(as_lines([record]))

    def extend(self, lines: str) -> None:
        with _writing, self.path.open("a", encoding="utf-8") as file:
            file.write(lines)

    def read(self, start: int = 0) -> Iterator[tuple[Record, int]]:
        """Each whole record from byte `start` on, with the position after it."""
        if not self.path.exists():
            return
        with _writing:
            end = self.path.stat().st_size
        with self.path.open("rb") as file:
            file.seek(start)
            while start < end and (line := file.readline()).endswith(b"\n"):
                try:
                    record = json.loads(line)
                except ValueError:
                    raise InputError(
                        f"{self.path} is damaged at byte {start}. Cut it off there to resume."
                    ) from None
                start += len(line)
                yield record, start

    def candidates(self) -> list[Record]:
        """Each trial's row with its record's keys, by number. A retry replaces its failure."""
        rows = {
            row["evaluation"]: record | row
            for record, _ in self.read()
            for row in record.get("candidates", ())
        }
        return [rows[number] for number in sorted(rows)]

    def inherited(self) -> list[Record]:
        """The rows that a warm start took from an earlier search. Their numbers are negative."""
        first, _ = next(self.read(), ({}, 0))
        return first.get("inherited", [])

    def recover(self) -> list[Record]:
        """All whole records. A last line that a crash or a full disk cut short is removed."""
        entries = list(self.read())
        if self.path.exists():
            with self.path.open("rb+") as file:
                file.truncate(entries[-1][1] if entries else 0)
        return [record for record, _ in entries]
