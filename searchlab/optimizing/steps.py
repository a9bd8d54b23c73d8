"""What an objective yields, reports or returns, as metrics."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from searchlab.exceptions import CandidateError
from searchlab.optimizing.options import GoalOptions
from searchlab.runs.journal import Record
from searchlab.space.values import stored
from searchlab.strategies.goal import Goal, as_number
from searchlab.study.giving_up import NO_METRIC
from searchlab.support.wording import listed


def metrics_in(value: Any, goal: Goal, options: GoalOptions) -> Record:
    """A number, a sequence with one for each metric, or a dict, as a dict in JSON's types."""
    names = goal.metrics
    if isinstance(value, Mapping):
        metrics = _flattened(value)
        if len(metrics) == 1 and not options.metric:
            metrics[names[0]] = next(iter(metrics.values()))
    elif isinstance(value, list | tuple | np.ndarray) and np.shape(value) == (len(names),):
        metrics = dict(zip(names, value, strict=True))
    elif hasattr(value, "__float__") and np.ndim(value) == 0:
        metrics = {names[0]: value}
    else:
        raise CandidateError(f"{NO_METRIC}a number or a dict of metrics, but {value!r:.60}")
    # A tensor or an array of one number is that number.
    lone = {
        name: own.item()
        for name, own in metrics.items()
        if hasattr(own, "item") and not getattr(own, "ndim", 0)
    }
    return stored(metrics | lone, {})


def result_of_steps(steps: Sequence[Record], goal: Goal, result: str | None) -> Record:
    """The metrics of the last step, of the best one, or their means."""
    if not steps:
        return {}
    if result == "best":
        results = [goal.result(step) for step in steps]
        return steps[min(range(len(steps)), key=lambda k: _rank(results[k], steps[k], goal))]
    means = {name: float(np.mean(own)) for name, own in _numbers(steps).items()}
    return steps[-1] | means if result == "mean" else steps[-1]


def curves_in(steps: Sequence[Record], goal: Goal) -> Record:
    """The fields of a journal's row that hold the steps. `curves_of` reads them."""
    if not steps:
        return {}
    curves = {name: [as_number(step.get(name)) for step in steps] for name in _numbers(steps)}
    losses = list(map(goal.loss, curves.pop(goal.metrics[0], [math.nan] * len(steps))))
    return {"curve": losses} | ({"curves": curves} if curves else {})


def check_result(metrics: Record, goal: Goal) -> None:
    if lacking := [name for name in goal.needed if name not in metrics]:
        raise CandidateError(
            f"{NO_METRIC}{listed(lacking)}, but {listed(metrics) or 'nothing'}; `metric` and "
            "`constraints` must name what the objective returns"
        )
    for name in goal.needed:
        if not math.isfinite(as_number(metrics[name])):
            raise CandidateError(f"its {name!r} is {metrics[name]!r}, which is not a finite number")


def _rank(result: Any, step: Record, goal: Goal) -> tuple[float, float]:
    """A step may lack the metrics that the objective only returns at its end."""
    loss = goal.loss(as_number(step.get(goal.metrics[0])))
    return result.violation, loss if math.isfinite(loss) else math.inf


def _numbers(steps: Sequence[Record]) -> dict[str, list[float]]:
    """Each numeric metric's values, at the steps that have it."""
    numbers: dict[str, list[float]] = {}
    for step in steps:
        for name, value in step.items():
            if isinstance(value, int | float):
                numbers.setdefault(name, []).append(value)
    return numbers


def _flattened(metrics: Mapping[Any, Any], prefix: str = "") -> dict[str, Any]:
    """Nested metrics are named `a/b`, as in Tune."""
    flat: dict[str, Any] = {}
    for name, value in metrics.items():
        is_nested = isinstance(value, Mapping)
        flat |= _flattened(value, f"{prefix}{name}/") if is_nested else {f"{prefix}{name}": value}
    return flat
