"""The forecasts that a job has issued. A file is written once, whole, and never changed."""

import shutil
from pathlib import Path

import pandas as pd

from searchlab.files import atomic_path, write_csv
from searchlab.wind.scoring.issued import ISSUED

BETWEEN_NOTES = " | "


class Archive:
    def __init__(self, out: Path) -> None:
        self._out, self.folder = out, out / ISSUED

    def path(self, issue: pd.Timestamp) -> Path:
        """In UTC where there is a zone, so that the names sort and none comes twice."""
        name = f"{issue.tz_convert('UTC'):%Y%m%dT%H%M}Z" if issue.tz else f"{issue:%Y%m%dT%H%M}"
        return self.folder / f"{name}.csv"

    def files(self) -> list[Path]:
        return sorted(self.folder.glob("[0-9]*.csv"))

    def between(self, first: pd.Timestamp, last: pd.Timestamp) -> list[Path]:
        return [path for path in self.files() if self.path(first) <= path <= self.path(last)]

    def add(self, issue: pd.Timestamp, table: pd.DataFrame, model: str, notes: list[str]) -> None:
        times = {name: table[name].map(str) for name in ("origin", "time")}
        warnings = BETWEEN_NOTES.join(" ".join(note.split()) for note in notes)
        write_csv(self.path(issue), table.assign(**times, model=model, warnings=warnings))

    def issued_with(self, issue: pd.Timestamp) -> tuple[str, list[str]]:
        """The identity of its model, and its warnings."""
        first = pd.read_csv(self.path(issue), nrows=1, dtype=str, keep_default_na=False).iloc[0]
        return first["model"], list(filter(None, first["warnings"].split(BETWEEN_NOTES)))

    def update_latest(self) -> None:
        with atomic_path(self._out / "latest.csv") as partial:
            shutil.copyfile(self.files()[-1], partial)
