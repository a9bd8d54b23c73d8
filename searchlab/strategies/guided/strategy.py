"""The guided breeder in generations, so that the result depends on the seed alone."""

import math
from collections.abc import Sequence

from searchlab.space import Candidate
from searchlab.strategies.base import Strategy
from searchlab.strategies.guided.breeder import GuidedBreeder


class GuidedStrategy(Strategy):
    def __init__(self, breeder: GuidedBreeder, *, population: int, patience: int = 0) -> None:
        self.space = breeder.space
        self._breeder, self._population, self._patience = breeder, population, patience
        self._generation: list[Candidate] = []
        self._best, self._stalled = math.inf, 0

    def ask(self) -> list[Candidate]:
        if self._patience and self._stalled >= self._patience:
            self.stop_reason = f"no improvement in {self._patience} generations"
            return []
        proposals = (self._breeder.propose() for _ in range(self._population))
        self._generation = [candidate for candidate in proposals if candidate]
        return self._generation

    def tell(self, fitness: Sequence[float]) -> None:
        for candidate, value in zip(self._generation, fitness, strict=True):
            self._breeder.observe(candidate, value)
        best = min(fitness, default=math.inf)
        self._stalled = 0 if best < self._best else self._stalled + 1
        self._best = min(self._best, best)
