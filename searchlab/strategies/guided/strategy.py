"""The guided breeder in generations, so that the result depends on the seed alone."""

import math
from collections.abc import Sequence

from searchlab.space import Candidate
from searchlab.strategies.base import Strategy
from searchlab.strategies.guided.breeder import GuidedBreeder
from searchlab.strategies.results import Result, best_loss

LARGEST_GROWN = 32


class GuidedStrategy(Strategy):
    def __init__(
        self, breeder: GuidedBreeder, *, population: int, patience: int = 0, growth: float = 0
    ) -> None:
        """With `growth`, a generation is at least that share of the results so far. One more result
        then says little, and larger generations keep the workers busier."""
        self._growth, self._heard = growth, 0
        self.space = breeder.space
        self._breeder, self._population, self._patience = breeder, population, patience
        self._generation: list[Candidate] = []
        self._best, self._stalled = math.inf, 0

    def ask(self) -> list[Candidate]:
        if self._patience and self._stalled >= self._patience:
            self.stop_reason = f"no improvement in {self._patience} generations"
            return []
        size = max(self._population, min(LARGEST_GROWN, int(self._growth * self._heard)))
        proposals = (self._breeder.propose() for _ in range(size))
        self._generation = [candidate for candidate in proposals if candidate]
        return self._generation

    def tell(self, fitness: Sequence[Result | float]) -> None:
        for candidate, value in zip(self._generation, fitness, strict=True):
            self._breeder.observe(candidate, value)
        self._heard += len(fitness)
        best = best_loss(fitness)
        self._stalled = 0 if best < self._best else self._stalled + 1
        self._best = min(self._best, best)
