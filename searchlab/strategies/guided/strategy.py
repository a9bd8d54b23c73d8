"""The guided breeder as a strategy."""

import math

from searchlab.space import Candidate
from searchlab.strategies.base import Strategy, Told
from searchlab.strategies.guided.breeder import GuidedBreeder
from searchlab.strategies.results import best_loss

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
        self._best = math.inf
        self._stalled = 0
        """The results since the best one, each generation counted as no more than a population."""

    def ask(self, count: int | None = None) -> list[Candidate]:
        if self._patience and self._stalled >= self._patience * self._population:
            self.stop_reason = f"no improvement in {self._patience} generations"
            return []
        size = count or max(self._population, min(LARGEST_GROWN, int(self._growth * self._heard)))
        return list(filter(None, (self._breeder.propose() for _ in range(size))))

    def tell(self, told: Told) -> None:
        for candidate, result in told:
            self._breeder.observe(candidate, result)
        self._heard += len(told)
        best = best_loss([result for _, result in told])
        self._stalled = 0 if best < self._best else self._stalled + min(len(told), self._population)
        self._best = min(self._best, best)
