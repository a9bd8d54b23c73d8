"""Random search."""

import numpy as np

from searchlab.space import Candidate, Space
from searchlab.strategies.base import Strategy


class RandomStrategy(Strategy):
    def __init__(self, space: Space, *, round_size: int, seed: int) -> None:
        self.space = space.seeded()
        self._round_size = round_size
        self._rng = np.random.default_rng(seed)

    def ask(self, count: int | None = None) -> list[Candidate]:
        return [self.space.sample(self._rng) for _ in range(count or self._round_size)]
