"""What a job remembers beside its forecasts and models. Losing it never costs a forecast."""

import os
from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path

import pandas as pd

from searchlab.exceptions import InputError
from searchlab.support.files import write_json
from searchlab.wind.forecasting.storage.jobs import STATE, stored_state
from searchlab.wind.notices import Notice
from searchlab.wind.operation.job import Job, salvaged

RESERVE = ".reserve"
RESERVE_BYTES = 2**21
ABOUT_THE_PAST = ("duplicates", "rows_left_out", "resampled", "old_file_left_out", "stray_file")
"""A notice with one of these codes is told on one morning, however long its cause stays."""


class FolderTakenError(InputError):
    """The folder belongs to another job, whose status must not be overwritten."""


def check_owner(path: Path, out: Path) -> None:
    """Refuses a folder that another job file wrote last, if that file still names it."""
    owner = (out / stored_state(out).get("owner", "")).resolve()
    if owner.is_file() and not owner.samefile(path) and _is_same(salvaged(owner).out, out):
        raise FolderTakenError(
            f"{out} is the folder of the job {owner}. Give each job its own `out`."
        )


def _is_same(first: Path | None, second: Path) -> bool:
    return first is not None and first.resolve() == second.resolve()


class JobState:
    def __init__(self, job: Job) -> None:
        self._job = job
        self._told: Mapping[str, str] = stored_state(job.out).get("told", {})
        """The origin at which each notice about the past was first told."""
        self._still_told: dict[str, str] | None = None

    def news(self, notices: Iterable[Notice], origin: pd.Timestamp) -> list[Notice]:
        """The notices without those about the past that another morning has told."""
        told, kept = self._still_told or {}, []
        for each in notices:
            if each.code in ABOUT_THE_PAST:
                told[each] = self._told.get(each, str(origin))
            kept += [each] if told.get(each, str(origin)) == str(origin) else []
        self._still_told = told
        return kept

    def free_reserve(self) -> None:
        """A nearly full disk then still has room for the forecast and the status."""
        (self._job.out / RESERVE).unlink(missing_ok=True)

    def save(self) -> None:
        job = self._job
        owner = os.path.relpath(job.path.resolve(), job.out.resolve())
        told = {**self._told, **(self._still_told or {})}
        state = {"owner": owner, "reading": job.reading, "told": dict(list(told.items())[-200:])}
        write_json(job.out / STATE, state)

    def make_reserve(self) -> None:
        try:
            (self._job.out / RESERVE).write_bytes(os.urandom(RESERVE_BYTES))
        except OSError:
            with suppress(OSError):
                self.free_reserve()
            raise
