"""A user's function as an objective."""

import inspect
import math
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any

from searchlab.exceptions import InputError
from searchlab.execution.work import Needs
from searchlab.optimizing.configs import Configs
from searchlab.optimizing.evaluator import FunctionEvaluator
from searchlab.optimizing.fingerprint import (
    code_behind,
    code_digest,
    data_digest,
    unwrapped,
    value_digests,
)
from searchlab.optimizing.options import GoalOptions
from searchlab.optimizing.study import Study
from searchlab.progress import Progress
from searchlab.runs.journal import Record
from searchlab.space import Candidate, Choice, Params, Space
from searchlab.study.objective import Defaults, Objective
from searchlab.study.options import RunOptions
from searchlab.support.user_code import own_modules_behind
from searchlab.tracking.users_mlflow import UsersMlflow

USUAL_BUDGET = 96


class FunctionObjective(Objective):
    def __init__(
        self, function: Callable[..., Any], configs: Configs, data: Any, options: GoalOptions
    ) -> None:
        _check(function, data)
        self.function, self.configs, self.options = function, configs, options
        self.goal = options.goal(configs.space)
        self.workers = 1
        """How many trials can run at once, which the default population must not fall short of."""
        self.starting_points: Sequence[Candidate] = ()
        self._arguments = () if data is None else (data,)
        self._users_mlflow = UsersMlflow.here()

    @property
    def name(self) -> str:
        inner = unwrapped(self.function)
        return getattr(inner, "__name__", type(inner).__name__).strip("<>")

    @property
    def space(self) -> Space:
        return self.configs.space

    @cached_property
    def needs(self) -> Needs:
        choices = (own for own in self.configs.shown_as.values() if isinstance(own, Choice))
        things = [self.function, code_behind(self.function), *self._arguments]
        things += [*self.options.constraints, *(each for own in choices for each in own.options)]
        return Needs(
            resources=self.options.resources,
            fresh_process=self.options.fresh_process,
            modules=[module.__name__ for module in own_modules_behind(*things)],
        )

    def prepare(self) -> None:
        self._users_mlflow.apply()

    def call(self, genes: Params) -> Any:
        return self.function(self.configs.own_config(genes), *self._arguments)

    def defaults(self, searcher: str | None) -> Defaults:
        """A pruner learns between generations, so those of a generator start small."""
        is_generator = inspect.isgeneratorfunction(code_behind(self.function))
        least = 16 if searcher not in (None, "ga-guided") else 4 if is_generator else 8
        population = max(least, self.workers)
        return Defaults(
            population,
            max(USUAL_BUDGET // population, 4),
            growth=1 / 12 if is_generator else 1 / 4,
            starting_points=self.starting_points,
        )

    def record(self, settings: Any) -> Record:
        options, shown_as = self.options, self.configs.shown_as
        return {
            "objective": self.name,
            "metric": self.goal.metrics,
            "mode": self.goal.modes,
            "constraints": list(map(str, self.goal.constraints)),
            "parameter_constraints": self.configs.constraints_record,
            "pruning": options.pruning,
            "result": options.result or "last",
            "warm_up": options.warm_up,
            "keep": options.keep,
            "space": {name: each.describe() for name, each in shown_as.items()},
            "exact_space": {name: own.exactly() for name, own in self.space.parameters.items()},
            "constants": self.configs.constants,
            "objective_code": code_digest(self.function),
            "objective_values": value_digests(self.function),
            "data_fingerprint": data_digest(*self._arguments) if self._arguments else None,
        }

    def evaluator(
        self, run: Study, settings: Any, options: RunOptions, progress: Progress
    ) -> FunctionEvaluator:
        timeout = options.timeout(math.inf)
        return FunctionEvaluator(run, self.configs, self.options, timeout, progress)


def _check(function: Any, data: Any) -> None:
    if not callable(function) or inspect.isclass(function):
        raise InputError(f"The objective must be a function, not {function!r:.80}.")
    inner = code_behind(function)
    if inspect.iscoroutinefunction(inner) or inspect.isasyncgenfunction(inner):
        raise InputError(
            "The objective must be an ordinary function or generator, not an async one."
        )
    try:
        inspect.signature(function).bind(*[None] * (1 if data is None else 2))
    except TypeError as error:
        takes = "one argument, the parameters" if data is None else "the parameters and then `data`"
        raise InputError(f"The objective must take {takes}: {error}.") from None
    except ValueError:
        pass  # Compiled functions may not state their signatures.
