"""The objective: all that a search needs to know of what it optimises.

A user's function and a wind problem are both objectives. They run through the same loop, journal,
executors and tracking.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Generator, Mapping, Sequence
from dataclasses import dataclass
from types import ModuleType
from typing import Any, NamedTuple, Protocol

from numpy.typing import NDArray

from searchlab.execution.work import Task
from searchlab.runs.journal import Record
from searchlab.space import Candidate, Space
from searchlab.space.values import stored
from searchlab.strategies.goal import Goal, Metrics
from searchlab.strategies.results import Result

NO_METRIC = "it did not report "
"""How a failure begins that every other candidate will probably share."""


@dataclass(frozen=True, eq=False)
class Evaluation:
    metrics: Metrics
    dropped_after: int | None = None
    """The number of steps after which a pruner stopped it."""
    curve: Sequence[float] = ()
    """The loss after each step, where the steps are stages of one training."""
    for_pruner: Any = None
    """In JSON's types, what else a pruner learns from."""
    kept: NDArray[Any] | None = None
    """It is kept on disk for `finishing`, for as long as the candidate is a leader."""


class Rule(Protocol):
    """Goes to the worker with a candidate."""

    def stops(
        self, objective: Any, candidate: Candidate, steps: Sequence[Any]
    ) -> Evaluation | None:
        """The candidate's evaluation, if these first steps show that it cannot win."""


class Pruner(Protocol):
    """Stays with the driver. A generation's rules are made before any of its results is known, so
    the order in which trials end has no say."""

    def note(self, candidate: Candidate, row: Record) -> None:
        """A candidate's row of the journal. They come in any order."""

    def rule_for(self, candidate: Candidate) -> Rule | None: ...


class Leader(NamedTuple):
    result: Result
    number: int
    candidate: Candidate

    @property
    def rank(self) -> tuple[Any, ...]:
        return self.result.violation, self.result.losses, self.number


class Defaults(NamedTuple):
    """How it is searched when the user does not say. The budget is the first two multiplied."""

    population: int
    generations: int
    searcher: str = "ga-guided"
    growth: float = 0.0
    grid: Mapping[str, Sequence[Any]] = {}
    guesses: Sequence[Candidate] = ()
    varied: str | None = None


class Objective(ABC):
    """It is the `Context` of its tasks, so each worker gets a copy once."""

    goal = Goal()
    usual_timeout = math.inf
    threads: int | None = None
    ignores_warnings = False

    @property
    @abstractmethod
    def name(self) -> str: ...

    @property
    @abstractmethod
    def space(self) -> Space: ...

    @abstractmethod
    def defaults(self, searcher: str | None) -> Defaults: ...

    @abstractmethod
    def steps(self, candidate: Candidate, share: range | None) -> Generator[Any, None, None]:
        """Evaluates it step by step, such as by epoch or by fold: all of them, or a `share`."""

    @abstractmethod
    def scored(self, steps: Sequence[Any], seconds: float) -> Evaluation:
        """From all of a candidate's steps. It raises CandidateError for a failure."""

    @abstractmethod
    def record(self, settings: Any) -> dict[str, Any]:
        """What a resumed search must agree on, beside the searcher's options."""

    @abstractmethod
    def earlier_best(self, folder: str) -> list[Candidate]:
        """The best candidates of an earlier search, for a warm start."""

    @abstractmethod
    def finish(
        self, run: Any, summary: dict[str, Any], leaders: Sequence[Leader], made: Any
    ) -> dict[str, Any]:
        """Writes its own outputs, and returns the whole summary. `made` is from `finishing`."""

    def finishing(
        self, leaders: Sequence[Leader], kept: Sequence[Any], timeout: float
    ) -> Task | None:
        """A last task, such as fitting the winner."""
        return None

    def pruner(self, settings: Any) -> Pruner | None:
        return None

    def separate_steps(self, candidate: Candidate) -> int:
        """The number of its steps, if they can run on different workers; otherwise 1."""
        return 1

    def cost(self, candidate: Candidate) -> float:
        """A guess at the seconds that it takes, which only sizes the first batches."""
        return 1.0

    def shown(self, candidate: Candidate, space: Space) -> dict[str, Any]:
        """Its parameters as users see them, in JSON's types."""
        return stored(
            {name: candidate.params[name] for name in space.reachable()}, space.parameters
        )

    @property
    def shortlist(self) -> int:
        """How many leaders `finishing` gets."""
        return 1

    @property
    def resources(self) -> Mapping[str, float]:
        """What a worker needs."""
        return {"cpu": 1}

    @property
    def notes(self) -> Sequence[str]:
        """What to tell the user before the search begins."""
        return ()

    def user_modules(self) -> list[ModuleType]:
        """Those that workers cannot be expected to have, and that are sent to them."""
        return []

    def prepare(self) -> None:  # noqa: B027
        """Start-up that should not count against a worker's first task."""
