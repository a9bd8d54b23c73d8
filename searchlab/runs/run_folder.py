"""The folder of any search."""

import os
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

from searchlab.exceptions import InputError
from searchlab.runs.claim import SETTINGS
from searchlab.runs.display import Displayed
from searchlab.runs.journal import Journal
from searchlab.strategies.goal import Goal
from searchlab.support.files import read_json

FORMAT = 3
SEARCHES = "searches"
"""The folder inside a run's that holds runs of their own."""
TRIALS = "trials"
"""The folder inside a run's that holds the files kept from its trials, each under its number."""


def read_results(path: Path) -> dict[str, Any]:
    content = read_json(path)
    if not isinstance(content.get("format"), int):
        raise InputError(f"{path} is damaged: it has no format. Restore it from a copy.")
    if content["format"] > FORMAT:
        raise InputError(f"{path} is of format {content['format']}. Upgrade searchlab to read it.")
    return content


@dataclass(frozen=True, kw_only=True)
class Labels:
    """How a run shows in MLflow from its start."""

    name: str
    kind: str
    tags: Mapping[str, str]
    """Its child runs get these too."""
    params: Mapping[str, Any]
    groups: Mapping[str, str] = field(default_factory=dict)
    dataset: tuple[str, str] | None = None
    """A name and a digest."""
    marking: str = ""
    """It stands in front of every name."""
    first_children: int = 0
    """How many of its first trials get a child run however short they are."""


@dataclass(frozen=True, kw_only=True)
class Findings:
    """What MLflow gets of a finished run, beside its files."""

    metrics: Mapping[str, Any]
    curves: Sequence[tuple[Mapping[str, Any], int]] = ()
    """More metrics, each group with its step."""
    tables: Mapping[str, pd.DataFrame] = field(default_factory=dict)
    save_model: Callable[[Path, Path], None] | None = None
    """Makes an MLflow model at the second path, from a copy of the run's model at the first."""


class RunFolder(Displayed, ABC):
    """It has finished once summary.json exists."""

    def __init__(self, folder: str | os.PathLike[str]) -> None:
        self.folder = Path(folder)
        self.journal = Journal(self.folder / "journal.jsonl")

    @property
    def finished(self) -> bool:
        return (self.folder / "summary.json").exists()

    @property
    def settings(self) -> dict[str, Any]:
        return read_json(self.folder / SETTINGS)

    @property
    def summary(self) -> dict[str, Any]:
        return read_results(self.folder / "summary.json")

    @property
    def goal(self) -> Goal:
        return Goal()

    def trial_folder(self, number: int) -> Path:
        """Where the files of the trial with this number are, if any were kept."""
        return self.folder / TRIALS / str(number)

    @abstractmethod
    def labels(self) -> Labels: ...

    @abstractmethod
    def findings(self) -> Findings: ...

    @abstractmethod
    def write_report(self) -> None:
        """Writes report.html."""
