"""The options that only `optimize` has."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from searchlab.options import checks
from searchlab.options.config import ConfigFile
from searchlab.options.declaring import COMMON, Option
from searchlab.strategies.goal import Goal
from searchlab.study.options import RUNNING, SEARCHING, RunOptions, SearcherOptions

UNNAMED = "value"


def _texts(value: Any) -> tuple[str, ...]:
    parts = [value] if isinstance(value, str) else checks.as_list(value)
    if not all(isinstance(part, str) for part in parts):
        raise ValueError("text, or a list of texts")
    return tuple(each for part in parts for each in checks.as_list(part))


def _resources(value: Any) -> dict[str, float]:
    try:
        pairs = value if isinstance(value, Mapping) else dict(t.split("=") for t in _texts(value))
        amounts = {
            n.lower() if n.upper() in ("CPU", "GPU") else n: float(a) for n, a in pairs.items()
        }
    except (AttributeError, TypeError, ValueError):
        amounts = {"cpu": -1}
    amounts = {"cpu": 1.0} | amounts
    if not (all(0 <= each < float("inf") for each in amounts.values()) and any(amounts.values())):
        raise ValueError('amounts by name, such as cpu=2,gpu=1 or {"cpu": 2, "gpu": 1}')
    return amounts


@dataclass(frozen=True, kw_only=True)
class GoalOptions:
    metric: tuple[str, ...] = Option(
        COMMON,
        "NAME",
        "The result to optimise; several make a front. [the only one]",
        _texts,
        "repeated",
    ).field(())
    mode: tuple[str, ...] = Option(
        COMMON, "min|max", "For all the metrics, or for each. [min]", _texts, "repeated"
    ).field(("min",))
    constraints: tuple[str, ...] = Option(
        COMMON, "BOUND", "A bound on a metric, such as 'size <= 100'.", _texts, "repeated"
    ).field(())
    pruning: bool = Option(
        SEARCHING,
        "",
        "Stop hopeless trials of a generator early. [yes]",
        checks.switch,
        "on or off",
    ).field(True)
    resources: Mapping[str, float] = Option(
        RUNNING,
        "NAME=N",
        "What one trial gets, such as cpu=2,gpu=1. [cpu=1]",
        _resources,
        "repeated",
    ).field(factory=lambda: {"cpu": 1.0})

    @property
    def goal(self) -> Goal:
        several = [f"{UNNAMED}_{place}" for place in range(len(self.mode))]
        metrics = self.metric or (several if self.mode[1:] else [UNNAMED])
        return Goal.of(
            metrics, self.mode if len(self.mode) != 1 else self.mode[0], self.constraints
        )


OPTIMIZE_OPTIONS = (GoalOptions, SearcherOptions, RunOptions, ConfigFile)
