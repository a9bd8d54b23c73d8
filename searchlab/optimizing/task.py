"""Running one trial of a user's function, on a worker."""

import inspect
import sys
from collections.abc import Callable, Generator, Sequence
from contextlib import closing
from dataclasses import dataclass
from typing import Any, Protocol

from searchlab.exceptions import CandidateError, TrialPruned
from searchlab.optimizing.kept_files import is_beaten, packed
from searchlab.optimizing.options import GoalOptions
from searchlab.optimizing.pruning import Rule
from searchlab.optimizing.steps import check_result, curves_in, metrics_in, result_of_steps
from searchlab.optimizing.trial import running_trial
from searchlab.runs.journal import Record
from searchlab.space import Params
from searchlab.strategies.goal import Goal
from searchlab.study.evaluator import Evaluation, TrialTask


class Function(Protocol):
    goal: Goal
    options: GoalOptions

    def call(self, genes: Params) -> Any: ...


@dataclass(frozen=True, eq=False)
class RunTrial(TrialTask):
    genes: Params
    """The active parameters, each choice as its place in the list."""
    rule: Rule | None
    leaders: Sequence[tuple[float, ...]]
    """The losses of the best trials so far. A trial that one of them beats sends no files."""

    def run(self, context: Function) -> Evaluation:
        goal, options = context.goal, context.options
        steps = _Steps(goal, options, self.rule)
        with running_trial(self.proposal.number, steps.add) as trial:
            returned = None
            try:
                returned = context.call(self.genes)
                if inspect.isgenerator(returned):
                    returned = _run_through(returned, steps.add)
            except _pruning_errors():
                steps.is_pruned = True
            except Exception:
                if not steps.is_pruned:  # A library may have wrapped TrialPruned in its own error.
                    raise
            metrics = steps.result(returned)
            result = goal.result(metrics)
            leads = not (steps.is_pruned or result.violation or is_beaten(result, self.leaders))
            is_kept = options.keep == "all" or (options.keep == "best" and leads)
            files = packed(trial.folder) if is_kept and trial.has_folder else None
        details = curves_in(steps.metrics, goal)
        if steps.estimate:
            details["estimate"] = steps.estimate
        return Evaluation(metrics, len(steps.metrics) if steps.is_pruned else None, details, files)


class _Steps:
    def __init__(self, goal: Goal, options: GoalOptions, rule: Rule | None) -> None:
        self._goal, self._options, self._rule = goal, options, rule
        self.metrics: list[Record] = []
        self.is_pruned = False
        self.estimate: Record | None = None
        """The metrics that the rule expected at the end of a trial which it stopped."""

    def add(self, value: Any) -> None:
        if not self.is_pruned:
            self.metrics.append(metrics_in(value, self._goal, self._options))
            self.estimate = self._rule.hopeless_end(self.metrics) if self._rule else None
            self.is_pruned = self.estimate is not None
        if self.is_pruned:
            raise TrialPruned(f"The trial was pruned after step {len(self.metrics)}.")

    def result(self, returned: Any) -> Record:
        metrics = result_of_steps(self.metrics, self._goal, self._options.result)
        if self.is_pruned:
            return metrics
        if returned is not None or not self.metrics:
            metrics = metrics | metrics_in(returned, self._goal, self._options)
        check_result(metrics, self._goal)
        return metrics


def _run_through(generator: Generator[Any, Any, Any], add_step: Callable[[Any], None]) -> Any:
    """Adds each value that it yields as a step, and returns what it returns."""
    has_yielded = False
    with closing(generator):
        while True:
            try:
                value = next(generator)
            except StopIteration as end:
                if end.value is None and not has_yielded:
                    raise CandidateError("it yielded nothing") from None
                return end.value
            has_yielded = True
            add_step(value)


def _pruning_errors() -> tuple[type[Exception], ...]:
    optuna = sys.modules.get("optuna.exceptions")
    return (TrialPruned, optuna.TrialPruned) if optuna else (TrialPruned,)
