"""What an executor runs: jobs, which offer tasks and receive their outcomes."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, Protocol, TypeVar


class Task(Protocol):
    @property
    def cost(self) -> float:
        """A guess at its seconds."""

    @property
    def timeout(self) -> float: ...

    def run(self, context: Any) -> Any: ...


AnyTask = TypeVar("AnyTask", bound=Task)


@dataclass(frozen=True)
class Outcome:
    value: Any = None
    seconds: float = 0.0
    failure: str | None = None
    traceback: str | None = None
    """Of a failure that searchlab did not raise on purpose."""


class Context(Protocol):
    """What all of a job's tasks need. Each worker gets it once."""

    @property
    def threads(self) -> int | None:
        """A limit for the numerical libraries. Without one they follow the user's settings."""

    @property
    def ignores_warnings(self) -> bool: ...

    def prepare(self) -> None:
        """Start-up that should not count against a worker's first task."""


class Job(Protocol):
    """A source of tasks, such as one search."""

    @property
    def context(self) -> Context: ...

    @property
    def finished(self) -> bool: ...

    def next_tasks(self, workers: int, own_workers: int) -> Sequence[Task]:
        """The tasks that have become ready since the last call.

        `own_workers` is this job's share of the `workers`.
        """

    def withdraw(self, tasks: Sequence[Any]) -> bool:
        """Take back tasks about to start, if they are no longer wanted."""

    def deliver(self, tasks: Sequence[Any], outcomes: Sequence[Outcome], worker: str) -> None: ...


class Executor(Protocol):
    def __call__(self, jobs: Iterable[Job]) -> None:
        """Runs the jobs until all have finished."""
