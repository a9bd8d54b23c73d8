"""The evaluator: the driver's side of an objective, for one search."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from searchlab.execution.work import Outcome, Task
from searchlab.runs.journal import Record
from searchlab.space import Candidate, Space
from searchlab.strategies.goal import Metrics


class Proposal(NamedTuple):
    """A candidate that gets a trial."""

    key: str
    number: int
    candidate: Candidate


@dataclass(frozen=True, eq=False)
class Evaluation:
    metrics: Metrics
    dropped_after: int | None = None
    """The number of steps after which it was pruned."""
    details: Mapping[str, Any] = field(default_factory=dict)
    """More fields for its row in the journal, in JSON's types."""
    kept: Any = None
    """What the evaluator keeps on disk if the trial is among the best."""


@dataclass(frozen=True, eq=False)
class TrialTask(ABC):
    """A trial, or a part of one."""

    proposal: Proposal
    cost: float
    timeout: float

    @property
    def is_whole(self) -> bool:
        return True

    @abstractmethod
    def run(self, context: Any) -> Any:
        """An Evaluation, if the task is a whole trial."""


class Evaluator(ABC):
    """It turns candidates into tasks, prunes them, keeps what the best made, and writes outputs."""

    @abstractmethod
    def tasks(self, proposals: Sequence[Proposal], workers: int) -> list[TrialTask]:
        """The tasks that begin these trials, for so many workers."""

    @abstractmethod
    def completed(self, task: Any, outcome: Outcome) -> Outcome | list[TrialTask]:
        """The trial's outcome if this task ends it. Otherwise the further tasks, if any."""

    @abstractmethod
    def note(self, proposal: Proposal, row: Record, evaluation: Evaluation | None) -> None:
        """A trial is in the journal. There is no evaluation if it ran before a resume."""

    @abstractmethod
    def shown(self, candidate: Candidate, space: Space) -> Record:
        """A candidate's parameters as users see them, in JSON's types."""

    @abstractmethod
    def candidate_of(self, row: Record, space: Space) -> Candidate | None:
        """The candidate of a row in the journal, or None if the row does not determine it."""

    def last_task(self) -> Task | None:
        """What must run after the last trial, such as fitting the winner."""
        return None

    @abstractmethod
    def finish(self, summary: Record, made: Any) -> Record:
        """Writes its own outputs, and returns the whole summary. `made` is from `last_task`."""
