"""The trainable: a reused actor that runs one batch of tasks for each trial."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from ray import tune

from searchlab.tune.running import TimedOut, context_at, run_tasks, worker_name
from searchlab.tune.work import Task
from searchlab.version import build_id

__all__ = ["BatchTrainable", "Order", "Sealed", "TimedOut"]


class Sealed:
    """Tune copies configs and results, prints them into tags and keeps them for good.

    This makes the copies free and the tag short, and it can be emptied once used.
    """

    def __init__(self, content: Any) -> None:
        self._content = content

    def take(self) -> Any:
        content, self._content = self._content, None
        return content

    def __deepcopy__(self, memo: object) -> "Sealed":
        return self

    def __repr__(self) -> str:
        return "sealed"


@dataclass(frozen=True)
class Order:
    context: Any
    """An object reference."""
    tasks: Sequence[Task]


class BatchTrainable(tune.Trainable):
    def reset_config(self, new_config: dict[str, Any]) -> bool:
        return True

    def step(self) -> dict[str, Any]:
        order: Order = self.config["order"].take()
        outcomes = run_tasks(order.tasks, context_at(order.context))
        report = {"outcomes": Sealed(outcomes), "worker": worker_name(), "build": build_id()}
        return report | {"done": True}
