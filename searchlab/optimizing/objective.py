"""A user's function as an objective."""

import hashlib
import inspect
import math
import sys
from collections.abc import Callable, Generator, Mapping, Sequence
from contextlib import closing
from functools import partial
from types import FunctionType, ModuleType
from typing import Any, NamedTuple

import numpy as np

from searchlab.exceptions import CandidateError, InputError
from searchlab.optimizing.configs import Configs
from searchlab.optimizing.options import GoalOptions
from searchlab.optimizing.pruning import CurvePruner
from searchlab.optimizing.study import Study
from searchlab.space import Candidate, Choice, Space
from searchlab.space.values import stored
from searchlab.strategies.goal import as_number
from searchlab.study.objective import NO_METRIC, Defaults, Evaluation, Leader, Objective, Pruner
from searchlab.user_code import code_of, is_users_own, own_modules_behind, source_of
from searchlab.wording import listed

USUAL_BUDGET = 96
WARM_CANDIDATES = 4


class Step(NamedTuple):
    metrics: dict[str, Any]
    loss: float
    best: float
    """The least loss up to this step."""


class FunctionObjective(Objective):
    def __init__(
        self, function: Callable[..., Any], configs: Configs, data: Any, options: GoalOptions
    ) -> None:
        self._function, self._configs, self._options = function, configs, options
        self._arguments = () if data is None else (data,)
        self.goal = options.goal
        self.workers = 1
        """How many trials can run at once, which the default population must not fall short of."""
        _check(function, data)

    @property
    def name(self) -> str:
        inner = _unwrapped(self._function)
        return getattr(inner, "__name__", type(inner).__name__).strip("<>")

    @property
    def space(self) -> Space:
        return self._configs.space

    @property
    def resources(self) -> Mapping[str, float]:
        return self._options.resources

    def defaults(self, searcher: str | None) -> Defaults:
        """A pruner learns between generations, so those of a generator start small."""
        is_generator = inspect.isgeneratorfunction(_code_behind(self._function))
        least = 16 if searcher not in (None, "ga-guided") else 4 if is_generator else 8
        population = max(least, self.workers)
        generations = max(USUAL_BUDGET // population, 4)
        return Defaults(population, generations, growth=1 / 12 if is_generator else 1 / 4)

    def steps(self, candidate: Candidate, share: range | None) -> Generator[Step, None, None]:
        returned, best = self._function(self._configs.config(candidate), *self._arguments), math.inf
        with closing(
            returned if inspect.isgenerator(returned) else (r for r in [returned])
        ) as values:
            for metrics in map(self._metrics, values):
                loss = self.goal.loss(as_number(metrics.get(self.goal.metrics[0])))
                best = min(best, loss) if math.isfinite(loss) else best
                yield Step(metrics, loss, best if self.goal.metrics[0] in metrics else math.nan)

    def so_far(self, steps: Sequence[Step]) -> Evaluation:
        curve = [step.loss for step in steps] if self._yields or len(steps) > 1 else []
        return Evaluation(steps[-1].metrics, curve=curve)

    def scored(self, steps: Sequence[Step], seconds: float) -> Evaluation:
        if not steps:
            raise CandidateError("it yielded nothing")
        metrics = steps[-1].metrics
        if lacking := [name for name in self.goal.needed if name not in metrics]:
            raise CandidateError(
                f"{NO_METRIC}{listed(lacking)}, but {listed(metrics) or 'nothing'}; `metric` must "
                "name what the objective returns"
            )
        for name in self.goal.needed:
            if not math.isfinite(as_number(metrics[name])):
                raise CandidateError(
                    f"its {name!r} is {metrics[name]!r}, which is not a finite number"
                )
        return self.so_far(steps)

    def pruner(self, settings: Any) -> Pruner | None:
        """With several objectives, a trial that is behind in one may still be on the front."""
        return (
            CurvePruner(self.goal)
            if self._options.pruning and len(self.goal.metrics) == 1
            else None
        )

    def shown(self, candidate: Candidate, space: Space) -> dict[str, Any]:
        return self._configs.shown(candidate)

    def earlier_best(self, folder: str) -> list[Candidate]:
        earlier = Study(folder)
        if "objective" not in earlier.settings:
            raise InputError(f"warm_start takes a folder of `optimize`, and {folder} is none.")
        return [
            self._configs.candidate(row["params"]) for row in earlier.ranked()[:WARM_CANDIDATES]
        ]

    def finish(
        self, run: Study, summary: dict[str, Any], leaders: Sequence[Leader], made: None
    ) -> dict[str, Any]:
        best, is_feasible = leaders[0], not leaders[0].result.violation
        metrics = next(r for r in run.journal.candidates() if r["evaluation"] == best.number)[
            "metrics"
        ]
        values = [metrics[name] for name in self.goal.metrics]
        return summary | {
            "objective": self.name,
            "feasible": is_feasible,
            "best": summary["best"] if is_feasible else None,
            "best_evaluation": best.number if is_feasible else None,
            "best_config": stored(self._configs.config(best.candidate), {})
            if is_feasible
            else None,
            "best_value": (values if values[1:] else values[0]) if is_feasible else None,
            "best_metrics": metrics if is_feasible else None,
            "conditions": {},
            "logarithmic": [
                n for n, own in self.space.parameters.items() if getattr(own, "log", False)
            ],
        }

    def record(self, settings: Any) -> dict[str, Any]:
        return {
            "objective": self.name,
            "metric": self.goal.metrics,
            "mode": self.goal.modes,
            "constraints": list(map(str, self.goal.constraints)),
            "pruning": self._options.pruning,
            "space": {name: each.describe() for name, each in self._configs.shown_as.items()},
            "constants": self._configs.constants,
            "objective_code": _code_fingerprint(self._function),
            "data_fingerprint": _digest(*self._arguments) if self._arguments else None,
        }

    def user_modules(self) -> list[ModuleType]:
        options = (
            own.options for own in self._configs.shown_as.values() if isinstance(own, Choice)
        )
        things = [self._function, _code_behind(self._function), *self._arguments]
        return own_modules_behind(*things, *(each for own in options for each in own))

    @property
    def _yields(self) -> bool:
        return inspect.isgeneratorfunction(_code_behind(self._function))

    def _metrics(self, value: Any) -> dict[str, Any]:
        """In JSON's types."""
        names = self.goal.metrics
        if isinstance(value, Mapping):
            metrics = _flattened(value)
            if len(metrics) == 1 and not self._options.metric:
                metrics[names[0]] = next(iter(metrics.values()))
        elif isinstance(value, list | tuple | np.ndarray) and np.shape(value) == (len(names),):
            metrics = dict(zip(names, value, strict=True))
        elif hasattr(value, "__float__") and np.ndim(value) == 0:
            metrics = {names[0]: value}
        else:
            raise CandidateError(f"{NO_METRIC}a number or a dict of metrics, but {value!r:.60}")
        # A tensor or an array of one number is that number.
        lone = {
            n: v.item()
            for n, v in metrics.items()
            if hasattr(v, "item") and not getattr(v, "ndim", 0)
        }
        return stored(metrics | lone, {})


def _flattened(metrics: Mapping[Any, Any], prefix: str = "") -> dict[str, Any]:
    """Nested metrics are named `a/b`, as in Tune."""
    flat: dict[str, Any] = {}
    for name, value in metrics.items():
        flat |= (
            _flattened(value, f"{prefix}{name}/")
            if isinstance(value, Mapping)
            else {f"{prefix}{name}": value}
        )
    return flat


def _unwrapped(function: Any) -> Any:
    return _unwrapped(function.func) if isinstance(function, partial) else function


def _code_behind(function: Any) -> Any:
    """The plain function inside a partial, a method, a callable object or a decorator."""
    inner = inspect.unwrap(_unwrapped(function))
    return (
        inner
        if inspect.isroutine(inner) and not inspect.ismethod(inner)
        else getattr(inner, "__func__", type(inner).__call__)
    )


def _check(function: Any, data: Any) -> None:
    if not callable(function) or inspect.isclass(function):
        raise InputError(f"The objective must be a function, not {function!r:.80}.")
    inner = _code_behind(function)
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


def _code_fingerprint(function: Any) -> str:
    """A script or notebook also holds the call that resumes, so only its function counts."""
    inner = _code_behind(function)
    module = sys.modules.get(getattr(inner, "__module__", None) or "")
    text = source_of(module) if module and is_users_own(module) else ""
    text += code_of(inner) if isinstance(inner, FunctionType) else ""
    return hashlib.sha256(text.encode()).hexdigest()[:16]


def _digest(data: Any) -> str | None:
    import joblib

    try:
        return str(joblib.hash(data))[:16]
    except Exception:
        return None  # What cannot be pickled can still be used without workers.
