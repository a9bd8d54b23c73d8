"""The genetic algorithms as a Tune searcher, one candidate to a trial."""

import warnings
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import fields, replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from ray import cloudpickle
from ray.tune.result import DEFAULT_METRIC, DONE, TRAINING_ITERATION
from ray.tune.search import Searcher

from searchlab.exceptions import InputError, unknown_name
from searchlab.space import Candidate
from searchlab.strategies.genetic.algorithm import GeneticAlgorithm, GeneticSettings
from searchlab.strategies.goal import Constraint, Goal, as_number
from searchlab.strategies.guided.breeder import GuidedBreeder
from searchlab.strategies.one_at_a_time import Breeder, InGenerations, PlainBreeder
from searchlab.strategies.results import Result
from searchlab.support.wording import listed
from searchlab.tune.domains import OutsideError, TuneSpace

PLAIN_POPULATION = 16
OPTUNAS_OWN = ("sampler", "storage", "study_name")

Config = Mapping[str, Any]


class GeneticSearch(Searcher):
    """A genetic algorithm for any Tuner, used like `OptunaSearch`.

    By default it is guided: it evolves candidates on a model of the loss, and spends a trial only
    on the most promising. A failed or NaN trial ranks last, and no configuration runs twice.

    Args:
        space: The search space, if the Tuner's `param_space` does not give it: a dict of Tune's
            domains or Optuna's distributions, or a define-by-run function.
        metric: The result to optimise, if the TuneConfig does not name it. A list makes a front.
        mode: "min" or "max", likewise, or a list with one for each metric.
        constraints: Bounds on other results, such as "size <= 100".
        points_to_evaluate: Configurations to try first. They may leave parameters out.
        evaluated_rewards: Their results, if those are known. They are then not run again.
        population: Breed in generations of this size, each after the one before has ended. The
            same seed then gives the same trials at any concurrency, but workers wait for each
            generation's slowest trial. Without it, the guided search breeds whenever Tune asks,
            from the results that have arrived, so its trials depend on their timing.
        seed: The seed of its random numbers.
        guided: False gives the plain algorithm, in generations of 16 unless `population` is given.
        **settings: Fields of `GeneticSettings`, such as `elites` or `mutation_rate`. They belong
            to the plain algorithm, and select it.

    Example:
        >>> from ray import tune
        >>> search = GeneticSearch({"x": tune.uniform(-5, 5)}, metric="loss", mode="min", seed=0)
        >>> for trial in map(str, range(30)):
        ...     x = search.suggest(trial)["x"]
        ...     search.on_trial_complete(trial, {"loss": (x - 1) ** 2})
        >>> abs(x - 1) < 1
        True
    """

    _constraints: tuple[Constraint, ...] = ()
    _by_run: Any = None

    def __init__(
        self,
        space: Config | Callable[[Any], Any] | None = None,
        metric: str | Sequence[str] | None = None,
        mode: str | Sequence[str] | None = None,
        *,
        constraints: str | Sequence[str] = (),
        points_to_evaluate: Sequence[Config] | None = None,
        evaluated_rewards: Sequence[Any] | None = None,
        population: int | None = None,
        seed: int | None = None,
        guided: bool | None = None,
        **settings: Any,
    ) -> None:
        super().__init__()
        self._metric, self._mode = metric, mode  # type: ignore[assignment]
        _check_settings(settings, population, guided)
        self._constraints = Goal.of(DEFAULT_METRIC, "min", constraints).constraints
        if metric and mode:
            Goal.of(metric, mode)
        self._is_guided = not settings if guided is None else guided
        self._population = population or (None if self._is_guided else PLAIN_POPULATION)
        self._points, self._seed, self._settings = list(points_to_evaluate or []), seed, settings
        self._rng = np.random.default_rng(None if seed is None else [seed, 1])
        self._space: TuneSpace | None = None
        self._function = space if callable(space) else None
        self._evaluated: list[tuple[Config, Any]] = []
        """Results that were added before the space and the mode were known."""
        self._history: list[tuple[Candidate, Result]] = []
        self._live: dict[str, Any] = {}
        self._reports: dict[str, list[Config]] = {}
        self._breeder: Breeder
        if evaluated_rewards:
            if len(evaluated_rewards) != len(self._points):
                raise InputError(
                    "evaluated_rewards needs one result for each of points_to_evaluate."
                )
            self._evaluated, self._points = (
                list(zip(self._points, evaluated_rewards, strict=True)),
                [],
            )
        if self._function and (population or not self._is_guided):
            raise InputError("A define-by-run space is searched by the default, guided algorithm.")
        if space and not callable(space):
            self._set_space(TuneSpace(space))

    def set_search_properties(
        self, metric: str | None, mode: str | None, config: dict[str, Any], **spec: Any
    ) -> bool:
        """False if it already has a space and `config` holds another, which Tune then refuses."""
        offered = TuneSpace(config or {})
        is_another = self._function or (self._space and not self._space.equals(offered))
        if offered.space.parameters and is_another:
            return False
        self._metric, self._mode = self._metric or metric, self._mode or mode
        if self._space is None and not self._function:
            self._set_space(offered)
        return True

    def suggest(self, trial_id: str) -> Any:
        if not (self._space or self._function) or not self._mode:
            raise InputError("GeneticSearch needs a param_space, a metric and a mode (min or max).")
        if self._function and not self._by_run:
            from searchlab.tune.define_by_run import DefineByRun

            self._by_run = DefineByRun(
                self._function, len(self._goal.metrics), self._seed, self._points
            )
        while self._evaluated:
            self._learn(*self._evaluated.pop(0))
        if self._space is None:
            self._live[trial_id], config = self._by_run.propose()
            return config
        if isinstance(self._breeder, InGenerations) and self._breeder.is_waiting:
            return None
        candidate = self._breeder.propose()
        if candidate is None:
            return Searcher.FINISHED
        self._live[trial_id] = candidate
        return self._space.config(candidate)

    def add_evaluated_point(
        self,
        parameters: dict[str, Any],
        value: Any,
        error: bool = False,
        pruned: bool = False,
        intermediate_values: list[float] | None = None,
    ) -> None:
        """Learn from a result obtained elsewhere. That configuration will not be suggested.

        `value` is a number, a list for several metrics, or with constraints a dict of metrics.
        """
        if self._space:
            self._space.check_names(parameters)
        steps = list(intermediate_values or ())
        last = steps[-1] if pruned and steps else value
        self._evaluated.append((parameters, _Earlier(None if error else last, steps, pruned)))

    def on_trial_result(self, trial_id: str, result: dict[str, Any]) -> None:
        kept = {*self._goal.needed, TRAINING_ITERATION}
        self._reports.setdefault(trial_id, []).append({n: result[n] for n in kept if n in result})

    def on_trial_complete(
        self, trial_id: str, result: dict[str, Any] | None = None, error: bool = False
    ) -> None:
        reports, goal = self._reports.pop(trial_id, []), self._goal
        if trial_id not in self._live:
            return
        # A trial that a scheduler stopped may end without a result; its last report stands.
        last = {**(reports[-1] if reports else {}), **(result or {})}
        if not error and last and (lacking := [name for name in goal.needed if name not in last]):
            warnings.warn(
                f"A trial reported {listed(result or last, 8)} but not {listed(lacking)}, so "
                "GeneticSearch counts it as failed.",
                stacklevel=2,
            )
        steps = [each.get(TRAINING_ITERATION, place) for place, each in enumerate(reports, 1)]
        last_step = last.get(TRAINING_ITERATION, len(reports))
        values = (as_number(each.get(goal.metrics[0])) for each in (*reports, last))
        curve = dict(zip([*steps, last_step], map(goal.loss, values), strict=True))
        # Tune does not say who ended a trial. Only one that ends by itself repeats its last report.
        has_ended = last.get(DONE) and last_step in steps
        heard = goal.result(None if error else last)._replace(
            curve=curve if last_step else {}, was_stopped=False if has_ended else None
        )
        self._observe(self._live.pop(trial_id), heard)

    def save(self, checkpoint_path: str) -> None:
        Path(checkpoint_path).write_bytes(cloudpickle.dumps(self.__dict__))

    def restore(self, checkpoint_path: str) -> None:
        """Tune itself runs the trials that were in flight again, so they are not suggested again.

        It may also drop them or give them new ids, so a generation no longer waits for them.
        If this searcher was given another space, that one holds, with the results that fit in it.
        """
        saved, own = cloudpickle.loads(Path(checkpoint_path).read_bytes()), self._space
        if "_algorithm" in saved:
            self._restore_from_plain(saved)
        else:
            self.__dict__.update(saved)
        for trial, value in saved.get("_latest", {}).items():  # Version 0.1 kept the last value.
            self._reports[trial] = [{self._goal.metrics[0]: value}]
        if own and own.space.parameters and self._space and not own.equals(self._space):
            self._move_to(own)
        if self._space and isinstance(self._breeder, InGenerations):
            self._breeder.stop_waiting()

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Version 0.1 lacked these, and Tune pickles whole searchers too."""
        vars(self).update({"_function": None, "_history": [], "_reports": {}} | state)

    @property
    def _goal(self) -> Goal:
        goal = Goal.of(self._metric or DEFAULT_METRIC, self._mode or "min")
        return replace(goal, constraints=self._constraints)

    def _observe(self, handle: Any, result: Result) -> None:
        if self._space is None:
            self._by_run.observe(handle, result)
        else:
            self._history.append((handle, result))
            self._breeder.observe(handle, result)

    def _learn(self, point: Config, earlier: Any) -> None:
        if not isinstance(earlier, Result):
            earlier = (earlier if isinstance(earlier, _Earlier) else _Earlier(earlier)).result(
                self._goal
            )
        if self._space is None:
            self._by_run.add(point, earlier)
            return
        try:
            self._observe(self._candidate(point), earlier)
        except OutsideError as error:
            warnings.warn(f"An earlier result was left out, since {error.reason}.", stacklevel=3)

    def _move_to(self, space: TuneSpace) -> None:
        assert self._space
        earlier = [(self._space.config(candidate), result) for candidate, result in self._history]
        self._history, self._live, self._points = [], {}, []
        self._set_space(space)
        for point, result in earlier:
            with suppress(InputError):
                self._observe(
                    space.candidate(space.searched_part(point), space.space.sample(self._rng)),
                    result,
                )
        warnings.warn(
            f"The checkpoint is of another space. The new one holds, with the {len(self._history)} "
            "earlier results that lie in it.",
            stacklevel=3,
        )

    def _restore_from_plain(self, saved: dict[str, Any]) -> None:
        """The state of version 0.1, which had the plain algorithm alone."""
        kept = ("_metric", "_mode", "_population", "_points", "_seed", "_settings")
        self.__dict__.update({name: saved[name] for name in kept}, _is_guided=False)
        self._space = TuneSpace(saved["_space"]._template)
        self._live = {trial: candidate for trial, (_, candidate) in saved["_live"].items()}
        plain = PlainBreeder(saved["_algorithm"], self._seed)
        plain.resume(saved["_fitness"], list(self._live.values()))
        self._breeder = InGenerations(plain)

    def _set_space(self, space: TuneSpace) -> None:
        self._space = space
        for point in self._points:
            space.check_constants(point)
        points = [self._candidate(point) for point in self._points]
        if self._is_guided:
            guided = GuidedBreeder(space.space, seed=self._seed, starting_points=points)
            size = self._population
            self._breeder = InGenerations(guided, size) if size else guided
            return
        usual = GeneticSettings.focused(space.space, population=self._population or 0)
        settings = replace(usual, **self._settings)
        plain = GeneticAlgorithm(space.space, settings, seed=self._seed, starting_points=points)
        self._breeder = InGenerations(PlainBreeder(plain, self._seed))

    def _candidate(self, point: Mapping[str, Any]) -> Candidate:
        assert self._space
        self._space.check_names(point)
        return self._space.candidate(point, self._space.space.sample(self._rng))


class _Earlier(NamedTuple):
    """A result obtained elsewhere, kept as it was given until the modes are known."""

    value: Any
    steps: Sequence[float] = ()
    was_pruned: bool = False

    def result(self, goal: Goal) -> Result:
        metrics = self.value
        if metrics is not None and not isinstance(metrics, Mapping):
            if goal.constraints or np.size(metrics) != len(goal.metrics):
                raise InputError(
                    f"An earlier result needs {listed(goal.needed)}, and is {metrics!r}."
                )
            metrics = dict(zip(goal.metrics, np.ravel(metrics), strict=True))
        curve = {float(step): goal.loss(value) for step, value in enumerate(self.steps, 1)}
        return goal.result(metrics)._replace(curve=curve, was_stopped=self.was_pruned)


def _check_settings(
    settings: Mapping[str, Any], population: int | None, guided: bool | None
) -> None:
    known = [each.name for each in fields(GeneticSettings)]
    for name in settings:
        if name in OPTUNAS_OWN:
            raise InputError(
                f"{name} belongs to Optuna. To keep your storage, give OptunaSearch "
                "sampler=searchlab.optuna.GeneticSampler() instead."
            )
        if name not in known:
            raise unknown_name("argument", name, known)
    GeneticSettings(population=PLAIN_POPULATION if population is None else population, **settings)
    if guided and settings:
        raise InputError(f"{next(iter(settings))} is a setting of the plain algorithm alone.")
