"""The genetic algorithms as a Tune searcher, one candidate to a trial."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from ray import cloudpickle
from ray.tune.result import DEFAULT_METRIC
from ray.tune.search import Searcher

from searchlab.exceptions import InputError
from searchlab.space import Candidate
from searchlab.strategies.genetic.algorithm import GeneticAlgorithm, GeneticSettings
from searchlab.strategies.guided.breeder import GuidedBreeder
from searchlab.strategies.one_at_a_time import Breeder, InGenerations, PlainBreeder
from searchlab.tune.domains import TuneSpace

PLAIN_POPULATION = 16


class GeneticSearch(Searcher):
    """A genetic algorithm for any Tuner, used like `OptunaSearch`.

    By default it is guided: it evolves candidates on a model of the loss, and spends a trial only
    on the most promising. A failed or NaN trial ranks last, and no configuration runs twice.

    Args:
        space: The search space, if the Tuner's `param_space` does not give it.
        metric: The result to optimise, if the TuneConfig does not name it.
        mode: "min" or "max", likewise.
        points_to_evaluate: Configurations to try first. They may leave parameters out.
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

    def __init__(
        self,
        space: Mapping[str, Any] | None = None,
        metric: str | None = None,
        mode: str | None = None,
        *,
        points_to_evaluate: Sequence[Mapping[str, Any]] | None = None,
        population: int | None = None,
        seed: int | None = None,
        guided: bool | None = None,
        **settings: Any,
    ) -> None:
        super().__init__(metric=metric, mode=mode)
        GeneticSettings(
            population=PLAIN_POPULATION if population is None else population, **settings
        )
        if guided and settings:
            raise InputError(f"{next(iter(settings))} is a setting of the plain algorithm alone.")
        self._is_guided = not settings if guided is None else guided
        self._population = population or (None if self._is_guided else PLAIN_POPULATION)
        self._points, self._seed, self._settings = list(points_to_evaluate or []), seed, settings
        self._rng = np.random.default_rng(None if seed is None else [seed, 1])
        self._space: TuneSpace | None = None
        self._evaluated: list[tuple[Mapping[str, Any], float | None]] = []
        """Points that were added before the space and the mode were known."""
        self._live: dict[str, Candidate] = {}
        self._latest: dict[str, Any] = {}
        self._breeder: Breeder
        if space:
            self._set_space(TuneSpace(space))

    def set_search_properties(
        self, metric: str | None, mode: str | None, config: dict[str, Any], **spec: Any
    ) -> bool:
        """False if it already has a space and `config` holds another, which Tune then refuses."""
        offered = TuneSpace(config or {})
        if self._space and offered.space.parameters and not self._space.equals(offered):
            return False
        self._metric, self._mode = self._metric or metric, self._mode or mode
        if self._space is None:
            self._set_space(offered)
        return True

    def suggest(self, trial_id: str) -> Any:
        if self._space is None or self._mode not in ("min", "max"):
            raise InputError("GeneticSearch needs a param_space, a metric and a mode (min or max).")
        while self._evaluated:
            point, value = self._evaluated.pop(0)
            self._breeder.observe(self._candidate(point), self._loss(value))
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
        value: float,
        error: bool = False,
        pruned: bool = False,
        intermediate_values: list[float] | None = None,
    ) -> None:
        """Learn from a result obtained elsewhere. That configuration will not be suggested."""
        if self._space:
            self._candidate(parameters)  # Refuses a point outside the space at once.
        last = intermediate_values[-1] if pruned and intermediate_values else value
        self._evaluated.append((parameters, None if error else last))

    def on_trial_result(self, trial_id: str, result: dict[str, Any]) -> None:
        self._latest[trial_id] = result.get(self._metric or DEFAULT_METRIC)

    def on_trial_complete(
        self, trial_id: str, result: dict[str, Any] | None = None, error: bool = False
    ) -> None:
        # A trial that a scheduler stopped may end without a result; its last report stands.
        latest = self._latest.pop(trial_id, None)
        value = None if error else (result or {}).get(self._metric or DEFAULT_METRIC, latest)
        if trial_id in self._live:
            self._breeder.observe(self._live.pop(trial_id), self._loss(value))

    def save(self, checkpoint_path: str) -> None:
        Path(checkpoint_path).write_bytes(cloudpickle.dumps(self.__dict__))

    def restore(self, checkpoint_path: str) -> None:
        """Tune itself runs the trials that were in flight again, so they are not suggested again.

        It may also drop them or give them new ids, so a generation no longer waits for them.
        """
        saved = cloudpickle.loads(Path(checkpoint_path).read_bytes())
        if "_algorithm" in saved:
            self._restore_from_plain(saved)
        else:
            self.__dict__.update(saved)
        if self._space and isinstance(self._breeder, InGenerations):
            self._breeder.stop_waiting()

    def _restore_from_plain(self, saved: dict[str, Any]) -> None:
        """The state of version 0.1, which had the plain algorithm alone."""
        kept = ("_metric", "_mode", "_population", "_points", "_seed", "_settings", "_latest")
        self.__dict__.update({name: saved[name] for name in kept}, _is_guided=False)
        self._space = TuneSpace(saved["_space"]._template)
        self._live = {trial: candidate for trial, (_, candidate) in saved["_live"].items()}
        plain = PlainBreeder(saved["_algorithm"], self._seed)
        plain.resume(saved["_fitness"], list(self._live.values()))
        self._breeder = InGenerations(plain)

    def _set_space(self, space: TuneSpace) -> None:
        self._space = space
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
        return self._space.candidate(point, self._space.space.sample(self._rng))

    def _loss(self, value: Any) -> float:
        if value is None or not math.isfinite(value):
            return math.inf
        return float(value) * (-1 if self._mode == "max" else 1)
