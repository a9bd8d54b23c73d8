"""What an executor runs: jobs, which offer tasks and receive their outcomes."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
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


@dataclass(frozen=True, kw_only=True)
class Needs:
    """What a job's tasks need of the process that runs them."""

    resources: Mapping[str, float] = field(default_factory=lambda: {"cpu": 1})
    threads: int | None = None
    """A limit for the numerical libraries. Without one they follow the user's settings."""
    ignores_warnings: bool = False
    fresh_process: bool = False
    """Whether each task gets a process of its own."""
    modules: Sequence[str] = ()
    """The user's modules, which workers cannot be expected to have and are sent."""


class Context(Protocol):
    """What all of a job's tasks share. Each worker gets it once."""

    @property
    def needs(self) -> Needs: ...

    def prepare(self) -> None:
        """Start-up that should not count against a worker's first task."""


class Job(Protocol):
    """A source of tasks, such as one search."""

    @property
    def context(self) -> Context: ...

    @property
    def finished(self) -> bool: ...

    @property
    def is_asynchronous(self) -> bool:
        """Whether `next_tasks` gives the work of one free worker, and not of all."""

    def next_tasks(self, workers: int, own_workers: int) -> Sequence[Task]:
        """The tasks that are ready to start; none while it waits for outcomes.

        `own_workers` is this job's share of the `workers`.
        """

    def withdraw(self, tasks: Sequence[Any]) -> bool:
        """Take back tasks about to start, if they are no longer wanted."""

    def deliver(self, tasks: Sequence[Any], outcomes: Sequence[Outcome], worker: str) -> None: ...


class Executor(Protocol):
    def __call__(self, jobs: Iterable[Job]) -> None:
        """Runs the jobs until all have finished."""
