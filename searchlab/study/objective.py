"""The objective: all that a search needs to know of what it optimises.

A user's function and a wind problem are both objectives. They run through the same loop, journal,
executors and tracking.
"""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from searchlab.execution.work import Needs
from searchlab.progress import Progress
from searchlab.runs.journal import Record
from searchlab.space import Candidate, Space
from searchlab.strategies.goal import Goal
from searchlab.study.evaluator import Evaluator
from searchlab.study.options import RunOptions


class Defaults(NamedTuple):
    """How it is searched when the user does not say. The budget is the first two multiplied."""

    population: int
    generations: int
    searcher: str = "ga-guided"
    growth: float = 0.0
    grid: Mapping[str, Sequence[Any]] = {}
    starting_points: Sequence[Candidate] = ()
    guesses: Sequence[Candidate] = ()
    varied: str | None = None
    notes: Sequence[str] = ()
    """What to tell the user before the search begins."""


class Objective(ABC):
    """It is the `Context` of its tasks, so each worker gets a copy once."""

    goal = Goal()

    @property
    @abstractmethod
    def name(self) -> str: ...

    @property
    @abstractmethod
    def space(self) -> Space: ...

    @property
    @abstractmethod
    def needs(self) -> Needs: ...

    @abstractmethod
    def prepare(self) -> None:
        """Start-up that should not count against a worker's first task."""

    @abstractmethod
    def defaults(self, searcher: str | None) -> Defaults: ...

    @abstractmethod
    def record(self, settings: Any) -> Record:
        """What a resumed search must agree on, beside the searcher's options."""

    @abstractmethod
    def evaluator(
        self, run: Any, settings: Any, options: RunOptions, progress: Progress
    ) -> Evaluator:
        """What runs the trials of one search, whose folder is `run`."""
