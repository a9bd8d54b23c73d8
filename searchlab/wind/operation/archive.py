"""The forecasts that a job has issued. A file is written once, whole, and never changed."""

import shutil
from contextlib import suppress
from pathlib import Path

import pandas as pd

from searchlab.exceptions import InputError
from searchlab.support.files import atomic_path, read_json, write_csv, write_json
from searchlab.wind.issued.reading import ISSUED
from searchlab.wind.notices import Notice, as_records, from_records

BETWEEN_NOTES = " | "


def on_one_line(notice: Notice) -> Notice:
    return Notice(notice.code, " ".join(notice.split()), notice.sites)


class Archive:
    def __init__(self, out: Path) -> None:
        self._out, self.folder = out, out / ISSUED

    def path(self, issue: pd.Timestamp) -> Path:
        """An issue's file. Its name is in UTC where there is a zone, so names sort and are
        unique."""
        name = f"{issue.tz_convert('UTC'):%Y%m%dT%H%M}Z" if issue.tz else f"{issue:%Y%m%dT%H%M}"
        return self.folder / f"{name}.csv"

    def files(self) -> list[Path]:
        return sorted(self.folder.glob("[0-9]*.csv"))

    def between(self, first: pd.Timestamp, last: pd.Timestamp) -> list[Path]:
        return [path for path in self.files() if self.path(first) <= path <= self.path(last)]

    def add(
        self, issue: pd.Timestamp, table: pd.DataFrame, model: str, notes: list[Notice]
    ) -> None:
        write_json(self._notices_path(issue), {"notices": as_records(notes)})
        times = {name: table[name].map(str) for name in ("origin", "time")}
        warnings = BETWEEN_NOTES.join(map(on_one_line, notes))
        write_csv(self.path(issue), table.assign(**times, model=model, warnings=warnings))

    def issued_with(self, issue: pd.Timestamp) -> tuple[str, list[Notice]]:
        """The identity of its model, and its notices. An earlier release kept only their texts."""
        first = pd.read_csv(self.path(issue), nrows=1, dtype=str, keep_default_na=False).iloc[0]
        records = list(filter(None, first["warnings"].split(BETWEEN_NOTES)))
        with suppress(InputError, KeyError):
            records = read_json(self._notices_path(issue))["notices"]
        return first["model"], [on_one_line(each) for each in from_records(records)]

    def _notices_path(self, issue: pd.Timestamp) -> Path:
        return self._out / ".notices" / f"{self.path(issue).stem}.json"

    def update_latest(self) -> None:
        with atomic_path(self._out / "latest.csv") as partial:
            shutil.copyfile(self.files()[-1], partial)
