"""The work that Tune is given, described without Ray."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Protocol, TypeVar, runtime_checkable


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


class Workload(Protocol):
    """A source of tasks, such as one search."""

    @property
    def context(self) -> Any:
        """What every task needs; it goes into the object store once."""

    @property
    def finished(self) -> bool: ...

    def next_tasks(self, workers: int) -> Sequence[Task]:
        """The tasks that have become ready since the last call."""

    def withdraw(self, tasks: Sequence[Task]) -> bool:
        """Take back tasks about to start, if they are no longer wanted."""

    def deliver(self, tasks: Sequence[Task], outcomes: Sequence[Outcome], worker: str) -> None: ...


@runtime_checkable
class Delegating(Protocol):
    """A workload that can have a worker make its tasks as well as run them."""

    def stretch(self, workers: int, cores: int, seconds: float) -> Task | None:
        """One task that carries it on for about `seconds` on `cores`, if that suits it now."""


@runtime_checkable
class Preparable(Protocol):
    """A context with start-up of its own, which should not count against a worker's first task."""

    def prepare(self) -> None: ...
