"""The genetic algorithm as a Tune searcher, one candidate to a trial."""

import math
from collections import deque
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
from searchlab.tune.domains import TuneSpace

BARREN_GENERATIONS = 50


class GeneticSearch(Searcher):
    """Use it like `OptunaSearch`: `TuneConfig(search_alg=GeneticSearch(), metric=..., mode=...)`.

    A generation is bred once the one before has ended, so `population` trials can run at once and
    the same seed gives the same trials at any concurrency. A failed or NaN trial ranks last, and
    no configuration runs twice. `settings` override the fields of `GeneticSettings.focused`.
    """

    def __init__(
        self,
        space: Mapping[str, Any] | None = None,
        metric: str | None = None,
        mode: str | None = None,
        *,
        points_to_evaluate: Sequence[Mapping[str, Any]] | None = None,
        population: int = 16,
        seed: int | None = None,
        **settings: Any,
    ) -> None:
        super().__init__(metric=metric, mode=mode)
        GeneticSettings(population=population, **settings)
        self._points = list(points_to_evaluate or [])
        self._population, self._seed, self._settings = population, seed, settings
        self._space: TuneSpace | None = None
        self._generation: list[str] = []
        self._waiting: deque[tuple[str, Candidate]] = deque()
        self._live: dict[str, tuple[str, Candidate]] = {}
        self._latest: dict[str, Any] = {}
        self._fitness: dict[str, float] = {}
        if space:
            self._set_space(space)

    def set_search_properties(
        self, metric: str | None, mode: str | None, config: dict[str, Any], **spec: Any
    ) -> bool:
        self._metric, self._mode = self._metric or metric, self._mode or mode
        if self._space is None:
            self._set_space(config)
        return True

    def _set_space(self, param_space: Mapping[str, Any]) -> None:
        self._space = space = TuneSpace(param_space)
        rng = np.random.default_rng(None if self._seed is None else [self._seed, 1])
        self._algorithm = GeneticAlgorithm(
            space.space,
            replace(
                GeneticSettings.focused(space.space, population=self._population), **self._settings
            ),
            seed=self._seed,
            starting_points=[space.candidate(p, space.space.sample(rng)) for p in self._points],
        )

    def suggest(self, trial_id: str) -> Any:
        if self._space is None or self._mode not in ("min", "max"):
            raise InputError("GeneticSearch needs a param_space, a metric and a mode (min or max).")
        for _ in range(BARREN_GENERATIONS):
            while self._waiting and self._waiting[0][0] in self._fitness:
                self._waiting.popleft()
            if self._waiting:
                self._live[trial_id] = entry = self._waiting.popleft()
                return self._space.config(entry[1])
            if any(key not in self._fitness for key in self._generation):
                return None
            if not self._breed():
                break
        return Searcher.FINISHED

    def _breed(self) -> bool:
        if self._generation:
            self._algorithm.tell([self._fitness[key] for key in self._generation])
        candidates = self._algorithm.ask()
        self._generation = [self._algorithm.space.key(candidate) for candidate in candidates]
        self._waiting = deque(dict(zip(self._generation, candidates, strict=True)).items())
        return bool(candidates)

    def on_trial_result(self, trial_id: str, result: dict[str, Any]) -> None:
        self._latest[trial_id] = result.get(self._metric or DEFAULT_METRIC)

    def on_trial_complete(
        self, trial_id: str, result: dict[str, Any] | None = None, error: bool = False
    ) -> None:
        # A trial that a scheduler stopped may end without a result; its last report stands.
        latest = self._latest.pop(trial_id, None)
        value = (result or {}).get(self._metric or DEFAULT_METRIC, latest)
        if trial_id not in self._live:
            return
        key, _ = self._live.pop(trial_id)
        failed = error or value is None or not math.isfinite(value)
        fitness = math.inf if failed else float(value) * (-1 if self._mode == "max" else 1)
        self._fitness.setdefault(key, fitness)

    def save(self, checkpoint_path: str) -> None:
        Path(checkpoint_path).write_bytes(cloudpickle.dumps(self.__dict__))

    def restore(self, checkpoint_path: str) -> None:
        self.__dict__.update(cloudpickle.loads(Path(checkpoint_path).read_bytes()))
        # Tune may bring the trials in flight back under their ids, under new ones, or not at all.
        # Queued again at the end, they run only if their own result has not come by then.
        queued = {key for key, _ in self._waiting}
        self._waiting.extend(entry for entry in self._live.values() if entry[0] not in queued)
