"""The options that only `optimize` has."""

import json
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from searchlab.options import checks
from searchlab.options.config import ConfigFile
from searchlab.options.declaring import COMMON, Option
from searchlab.space import Space
from searchlab.space.constraints import is_on_parameters
from searchlab.strategies.goal import Constraint, Goal
from searchlab.study.options import RUNNING, SEARCHING, RunOptions, SearcherOptions

UNNAMED = "value"
OPTUNA_NAMES = {
    "n_trials": "The number of trials is `budget`.",
    "num_samples": "The number of trials is `budget`.",
    "direction": "Give `mode`, as 'min' or 'max'.",
    "directions": "Give `mode`, with 'min' or 'max' for each `metric`.",
    "n_jobs": "The number of trials at once is `workers`.",
    "timeout": "`time_limit` bounds the search, and `candidate_timeout` one trial.",
    "pruner": "Pruning is built in; `pruning`, `warm_up` and `result` control it.",
    "storage": "Results go to the folder `out`, and to MLflow at `tracking_uri`.",
    "study_name": "Results go to the folder `out`, and to MLflow's `experiment`.",
    "load_if_exists": "Give `resume=True` with `out`.",
    "show_progress_bar": "Give `progress`.",
}


def _texts(value: Any) -> tuple[str, ...]:
    parts = [value] if isinstance(value, str) else checks.as_list(value)
    if not all(isinstance(part, str) for part in parts):
        raise ValueError("text, or a list of texts")
    return tuple(each for part in parts for each in checks.as_list(part))


def _constraints(value: Any) -> tuple[Any, ...]:
    parts = [value] if isinstance(value, str) or callable(value) else checks.as_list(value)
    if not all(isinstance(part, str) or callable(part) for part in parts):
        raise ValueError("texts such as 'size <= 100', or functions of the parameters")
    outside_brackets = re.compile(r",(?![^(\[]*[)\]])")
    split = ([each] if callable(each) else outside_brackets.split(each) for each in parts)
    return tuple(own for each in split for own in each if callable(own) or own.strip())


def _points(value: Any) -> tuple[Mapping[str, Any], ...]:
    parts = [value] if isinstance(value, str | Mapping) else checks.as_list(value)
    try:
        points = [json.loads(each) if isinstance(each, str) else each for each in parts]
    except ValueError:
        points = [None]
    if not all(isinstance(each, Mapping) for each in points):
        raise ValueError('a list of points such as {"rate": 0.1}')
    return tuple(points)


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
    constraints: tuple[str | Callable[..., bool], ...] = Option(
        COMMON,
        "BOUND",
        "A bound on a metric or on parameters, such as 'size <= 100' or 'a + b <= 1'.",
        _constraints,
        "repeated",
    ).field(())
    result: str | None = Option(
        SEARCHING,
        "WHICH",
        "A trial's result among its steps: last, best or mean. [last]",
        checks.one_of("last", "best", "mean"),
    ).field()
    pruning: bool = Option(
        SEARCHING,
        "",
        "Stop hopeless trials between their steps. [yes]",
        checks.switch,
        "on or off",
    ).field(True)
    warm_up: int = Option(
        SEARCHING, "N", "Every trial runs this many steps unpruned. [0]", checks.whole_number(0)
    ).field(0)
    keep: str = Option(
        RUNNING,
        "WHICH",
        "Whose files to keep: best, all or none. [best]",
        checks.one_of("best", "all", "none"),
    ).field("best")
    fresh_process: bool = Option(
        RUNNING, "", "Give each trial a process of its own.", checks.switch
    ).field(False)
    resources: Mapping[str, float] = Option(
        RUNNING,
        "NAME=N",
        "What one trial gets, such as cpu=2,gpu=1. [cpu=1]",
        _resources,
        "repeated",
    ).field(factory=lambda: {"cpu": 1.0})

    def goal(self, space: Space) -> Goal:
        """A plain bound on a parameter also bounds a metric of that name, if there is one."""
        several = [f"{UNNAMED}_{place}" for place in range(len(self.mode))]
        metrics = self.metric or (several if self.mode[1:] else [UNNAMED])
        bounds = [
            each
            for each in self.constraints
            if isinstance(each, str)
            and (
                not is_on_parameters(each, space) or Constraint.is_bound_on(each, space.parameters)
            )
        ]
        mode = self.mode if len(self.mode) != 1 else self.mode[0]
        return Goal.of(metrics, mode, bounds, optional=space.parameters)


@dataclass(frozen=True, kw_only=True)
class Steering:
    """They may change when a study is resumed."""

    asynchronous: bool | None = Option(
        SEARCHING,
        "",
        "Give a free worker a trial at once. [yes, without a seed, population or generations]",
        checks.switch,
        "on or off",
    ).field()
    points_to_evaluate: tuple[Mapping[str, Any], ...] = Option(
        SEARCHING, "JSON", "Parameters to try first; some may be left out.", _points, "repeated"
    ).field(())
    retry_failed: bool = Option(
        RUNNING, "", "When resuming, run the failed trials again.", checks.switch
    ).field(False)


OPTIMIZE_OPTIONS = (GoalOptions, Steering, SearcherOptions, RunOptions, ConfigFile)
