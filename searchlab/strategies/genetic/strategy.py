"""The plain genetic algorithm as a strategy, whose results may come in any order."""

import math
from collections.abc import Sequence

from searchlab.space import Candidate, Space
from searchlab.strategies.base import Strategy, Told
from searchlab.strategies.genetic.algorithm import GeneticAlgorithm, GeneticSettings
from searchlab.strategies.results import Result


class GeneticStrategy(Strategy):
    """Once a generation has been handed out, it breeds the next from the latest results.

    If results are told by generation, those are the last generation's. Otherwise a slow trial
    takes part in a later round of selection than its siblings did.
    """

    def __init__(
        self,
        space: Space,
        settings: GeneticSettings,
        *,
        seed: int,
        starting_points: Sequence[Candidate],
    ) -> None:
        self.space, self._size = space, settings.population
        self._algorithm = GeneticAlgorithm(
            space, settings, seed=seed, starting_points=starting_points
        )
        self._waiting: list[Candidate] = []
        self._selected_from: list[tuple[Candidate, Result]] = []
        self._newly_told: list[tuple[Candidate, Result]] = []
        self._has_begun = False

    def ask(self, count: int | None = None) -> list[Candidate]:
        waiting = self._waiting or self._next_generation()
        now, self._waiting = waiting[:count], waiting[count or len(waiting) :]
        return now

    def tell(self, told: Told) -> None:
        self._newly_told += told

    def _next_generation(self) -> list[Candidate]:
        algorithm = self._algorithm
        starting_points = algorithm.population if self._newly_told and not self._has_begun else []
        kept = max(self._size, len(self._newly_told))
        self._selected_from = [*self._selected_from, *self._newly_told][-kept:]
        if self._selected_from:
            algorithm.population = [candidate for candidate, _ in self._selected_from]
            algorithm.tell([result for _, result in self._selected_from])
        elif self._has_begun:
            algorithm.tell([math.inf] * len(algorithm.population))  # It then draws newcomers.
        self._has_begun, self._newly_told = True, []
        generation = algorithm.ask()
        self.stop_reason = algorithm.stop_reason
        return [*starting_points, *generation]
