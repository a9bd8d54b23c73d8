"""The forecasts that a job has issued. A file is written once, whole, and never changed."""

import shutil
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from searchlab.exceptions import InputError
from searchlab.support.files import atomic_path, read_json, write_csv, write_json
from searchlab.wind.data.issued.files import (
    ISSUED,
    IssuedFile,
    counted_files,
    is_whole,
    issued_files,
)
from searchlab.wind.forecasting.issuing import RUNS_USED, runs_in_words
from searchlab.wind.notices import Notice, as_records, from_records

BETWEEN_NOTES = " | "


def on_one_line(notice: Notice) -> Notice:
    return Notice(notice.code, " ".join(notice.split()), notice.sites)


class Issued(NamedTuple):
    """What is known of a forecast beside its numbers."""

    model: str
    warnings: list[Notice]
    """Whatever may have changed the forecast."""
    of_the_job: list[Notice]
    """The notices about how it came to be issued, such as its being late."""
    weather_runs: list[dict[str, Any]]
    """For each site and provider, the newest run that was used."""


class Archive:
    def __init__(self, out: Path) -> None:
        self._out, self.folder = out, out / ISSUED

    def files(self) -> list[IssuedFile]:
        """Oldest first. One from beyond tomorrow can only come from a mistyped time."""
        limit = IssuedFile.of(pd.Timestamp.now("UTC") + pd.Timedelta(days=1))
        return [each for each in issued_files(self.folder) if each <= limit]

    def revisions(self, origin: pd.Timestamp) -> list[IssuedFile]:
        return [each for each in self.files() if each.stamp == IssuedFile.of(origin).stamp]

    def current(self, origin: pd.Timestamp) -> IssuedFile | None:
        """The newest revision of this origin's forecast; None if there is none or it is damaged."""
        newest = max(self.revisions(origin), default=None)
        return newest if newest and is_whole(self.folder / newest.name) else None

    def previous_origin(self, origin: pd.Timestamp) -> pd.Timestamp | None:
        own = IssuedFile.of(origin).stamp
        earlier = [f.stamp for f in self.files() if f.stamp < own and len(f.stamp) == len(own)]
        return pd.Timestamp(earlier[-1]) if earlier else None

    def counted(self, first: pd.Timestamp, last: pd.Timestamp) -> tuple[list[Path], list[Path]]:
        """The files to score from this span of origins, and those that are damaged."""
        ends = IssuedFile.of(first).stamp, IssuedFile.of(last).stamp
        return counted_files(
            self.folder, [f for f in self.files() if ends[0] <= f.stamp <= ends[1]]
        )

    def add(
        self, origin: pd.Timestamp, table: pd.DataFrame, issued: Issued, *, is_late: bool
    ) -> IssuedFile:
        """Writes the next revision, or a damaged one again."""
        file = max(self.revisions(origin), default=IssuedFile.of(origin))
        if self.current(origin):
            file = IssuedFile(file.stamp, file.revision + 1, is_late)
        records = {"notices": as_records(issued.warnings), "job": as_records(issued.of_the_job)}
        with suppress(OSError):  # The forecast's own file has their texts.
            write_json(self._notices_path(file), records | {RUNS_USED: issued.weather_runs})
        times = {name: table[name].map(str) for name in ("origin", "time")}
        runs = {"weather_run": runs_in_words(table)} if issued.weather_runs else {}
        warnings = BETWEEN_NOTES.join(map(on_one_line, issued.warnings))
        write_csv(
            self.folder / file.name,
            table.assign(**times, **runs, model=issued.model, warnings=warnings),
        )
        return file

    def read(self, file: IssuedFile) -> Issued:
        """An earlier release kept only the texts of the warnings."""
        row = pd.read_csv(self.folder / file.name, nrows=1, dtype=str, keep_default_na=False).iloc[
            0
        ]
        records: dict[str, Any] = {
            "notices": list(filter(None, row["warnings"].split(BETWEEN_NOTES))),
            "job": [],
        }
        with suppress(InputError):
            records |= read_json(self._notices_path(file))
        own, job = ([on_one_line(n) for n in from_records(records[k])] for k in ("notices", "job"))
        return Issued(row["model"], own, job, records.get(RUNS_USED, []))

    def update_latest(self) -> None:
        newest = next(f for f in reversed(self.files()) if is_whole(self.folder / f.name))
        with atomic_path(self._out / "latest.csv") as partial:
            shutil.copyfile(self.folder / newest.name, partial)

    def _notices_path(self, file: IssuedFile) -> Path:
        return (self._out / ".notices" / file.name).with_suffix(".json")
