"""Trying given candidates before a strategy that cannot take them itself."""

from collections.abc import Sequence

from searchlab.space import Candidate
from searchlab.strategies.base import Strategy
from searchlab.strategies.results import Result


class WarmStarted(Strategy):
    """The candidates join the first generation. They can win, but the strategy does not hear."""

    def __init__(self, strategy: Strategy, candidates: Sequence[Candidate]) -> None:
        self.space, self.size = strategy.space, strategy.size and strategy.size + len(candidates)
        self._strategy, self._first = strategy, [self.space.nearest(each) for each in candidates]

    def ask(self) -> list[Candidate]:
        candidates = [*self._first, *self._strategy.ask()]
        self.stop_reason = self._strategy.stop_reason
        return candidates

    def tell(self, fitness: Sequence[Result | float]) -> None:
        self._strategy.tell(fitness[len(self._first) :])
        self._first = []
