"""The models that a job has served with, and the log of its refits. None is ever deleted."""

import shutil
from collections.abc import Callable
from pathlib import Path
from typing import Any

import pandas as pd

from searchlab.exceptions import InputError
from searchlab.support.files import write_json
from searchlab.wind.forecasting.forecaster import Forecaster, load
from searchlab.wind.forecasting.replacement import Replacement
from searchlab.wind.forecasting.storage.files import identity, model_folder
from searchlab.wind.forecasting.storage.jobs import LOG, MODELS, SPARE_LOG, Entry, logged
from searchlab.wind.notices import Notice
from searchlab.wind.operation.job import Job


class Models:
    """The job's `model` and its refits. Naming another `model` begins a new line of them."""

    def __init__(self, job: Job) -> None:
        self._job, self.folder, self.notes = job, job.out / MODELS, list[Notice]()
        self._entries = logged(self.folder)
        if not self._entries and (self.folder / LOG).exists():
            text = f"{self.folder / LOG} was damaged, so the job began again with its own model."
            self.notes.append(Notice("state_repaired", text))
        try:
            self.first = load(job.model, model=job.family)
            self._line = f"{job.model.name} {identity(job.model)}"
        except InputError as error:
            if not self._entries:
                raise
            self._line = self._entries[-1]["line"]
            self.first = load(self.folder / self.entries[0]["folder"], model=job.family)
            self.notes.append(
                Notice(
                    "model_fell_back",
                    f"{error} The forecast fell back on the job's own copy of it.",
                )
            )

    def keep_first(self) -> None:
        """Copies the job's own model, the first time that it has served."""
        if not self.entries:
            source = model_folder(self._job.model)
            self._add(None, "it is the job's own", lambda to: shutil.copytree(source, to))

    @property
    def entries(self) -> list[Entry]:
        """The log of this line's refits.

        `tried` is the issue time after which it was refitted, and `folder` is None where the old
        model stayed.
        """
        return [each for each in self._entries if each["line"] == self._line]

    def serving(self, issue: pd.Timestamp) -> tuple[Forecaster, str]:
        """The newest that had been fitted before `issue` and can be loaded, and its identity."""
        for entry in reversed(self.entries[1:]):
            if entry["folder"] and pd.Timestamp(entry["tried"]) < issue:
                try:
                    return load(self.folder / entry["folder"], model=self._job.family), entry[
                        "model"
                    ]
                except InputError as error:
                    text = f"{error} The forecast fell back on the model before it."
                    self.notes.append(Notice("model_fell_back", text))
        return self.first, self._line.rpartition(" ")[2]

    @property
    def last_tried(self) -> pd.Timestamp | None:
        counted = (each for each in self.entries[1:] if each.get("counts", True))
        return max((pd.Timestamp(each["tried"]) for each in counted), default=None)

    def has_tried(self, origin: pd.Timestamp) -> bool:
        return any(each["tried"] == str(origin) for each in self.entries)

    def record(self, origin: pd.Timestamp, outcome: Replacement, *, counts: bool) -> None:
        """A refit that does not `count` leaves the next one due."""
        self.keep_first()
        self._add(origin, outcome.reason, outcome.model.save if outcome.model else None, counts)

    def _add(
        self,
        issue: pd.Timestamp | None,
        reason: str,
        save: Callable[[Path], Any] | None,
        counts: bool = True,
    ) -> None:
        """The log is written last, so a model that it names is whole."""
        name = model = None
        if save:
            shutil.rmtree(partial := self.folder / ".partial", ignore_errors=True)
            save(partial)
            model = identity(partial)
            name = f"{'start' if issue is None else f'{issue:%Y%m%dT%H%M}'}-{model}"
            shutil.rmtree(self.folder / name, ignore_errors=True)
            partial.rename(self.folder / name)
        tried = None if issue is None else str(issue)
        entry = {
            "line": self._line,
            "tried": tried,
            "model": model,
            "folder": name,
            "reason": reason,
        }
        entries = [*self._entries, entry if counts else entry | {"counts": False}]
        for log in (LOG, SPARE_LOG):
            write_json(self.folder / log, {"entries": entries})
        self._entries = entries
