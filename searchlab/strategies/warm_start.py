"""Trying given candidates before a strategy that cannot take them itself."""

from collections.abc import Sequence

from searchlab.space import Candidate
from searchlab.strategies.base import Strategy, Told


class WarmStarted(Strategy):
    """The candidates come first, and in generations they join the first one."""

    def __init__(self, strategy: Strategy, candidates: Sequence[Candidate]) -> None:
        self.space, self.size = strategy.space, strategy.size and strategy.size + len(candidates)
        self._strategy, self._first = strategy, [self.space.nearest(each) for each in candidates]

    def ask(self, count: int | None = None) -> list[Candidate]:
        first, self._first = self._first[:count], self._first[count or len(self._first) :]
        candidates = first if first and count else [*first, *self._strategy.ask(count)]
        self.stop_reason = self._strategy.stop_reason
        return candidates

    def tell(self, told: Told) -> None:
        self._strategy.tell(told)
