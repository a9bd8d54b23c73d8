"""The journal: one line of JSON for each trial and generation, written as they finish."""

import json
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from searchlab.exceptions import InputError

Record = dict[str, Any]


class Journal:
    """A strategy replayed against it repeats itself, so it is all that resuming needs."""

    def __init__(self, path: Path) -> None:
        self.path = path

    def append(self, record: Mapping[str, Any]) -> None:
        with self.path.open("a", encoding="utf-8") as file:
            file.write(json.dumps(record, default=str) + "\n")

    def read(self, start: int = 0) -> Iterator[tuple[Record, int]]:
        """Each whole record from byte `start` on, with the position after it."""
        if not self.path.exists():
            return
        with self.path.open("rb") as file:
            file.seek(start)
            while (line := file.readline()).endswith(b"\n"):
                try:
                    record = json.loads(line)
                except ValueError:
                    raise InputError(
                        f"{self.path} is damaged at byte {start}. Cut it off there to resume."
                    ) from None
                start += len(line)
                yield record, start

    def recover(self) -> list[Record]:
        """All whole records. A last line that a crash or a full disk cut short is removed."""
        entries = list(self.read())
        if self.path.exists():
            with self.path.open("rb+") as file:
                file.truncate(entries[-1][1] if entries else 0)
        return [record for record, _ in entries]
