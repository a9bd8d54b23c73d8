"""Handing out candidates one at a time and hearing their losses in any order, as Tune does."""

import math
from collections import deque
from collections.abc import Mapping, Sequence
from typing import Protocol

import numpy as np

from searchlab.space import Candidate, Space
from searchlab.strategies.genetic.algorithm import GeneticAlgorithm
from searchlab.strategies.results import Result
from searchlab.strategies.unseen import Unseen

BARREN_GENERATIONS = 5
"""After this many generations with nothing new, a candidate is drawn from the untried ones."""


class Breeder(Protocol):
    space: Space

    def propose(self) -> Candidate | None:
        """A candidate that it has not proposed or observed before; None when it has finished."""

    def observe(self, candidate: Candidate, loss: Result | float, /) -> None: ...


class PlainBreeder:
    """The plain genetic algorithm, which must hear a whole generation before it breeds."""

    def __init__(self, algorithm: GeneticAlgorithm, seed: int | None) -> None:
        self.space, self._algorithm = algorithm.space, algorithm
        self._unseen, self._rng = Unseen(self.space), np.random.default_rng(seed)
        self._losses: dict[str, Result | float] = {}
        self._generation: list[Candidate] = []
        self.waiting: deque[Candidate] = deque()
        """The rest of the generation."""

    def propose(self) -> Candidate | None:
        for _ in range(BARREN_GENERATIONS):
            if not self.waiting and not self._breed():
                return None
            if self.waiting:
                return self.waiting.popleft()
        if newcomer := self._unseen.draw(self._rng):
            self._algorithm.admit(newcomer)
            self._generation = self._algorithm.population
        return newcomer

    def observe(self, candidate: Candidate, loss: Result | float) -> None:
        key = self.space.key(candidate)
        self._losses[key] = loss
        self.waiting = deque(each for each in self.waiting if self.space.key(each) != key)
        if self._unseen.claim(candidate):
            self._algorithm.admit(candidate)
            self._generation = self._generation and self._algorithm.population

    def resume(self, losses: Mapping[str, float], in_flight: Sequence[Candidate]) -> None:
        """Carries on with an algorithm that is in the middle of a generation."""
        self._losses, self._generation = dict(losses), self._algorithm.population
        self._unseen.seen |= {*losses, *map(self.space.key, in_flight)}
        self.waiting = deque(filter(self._unseen.claim, self._generation))

    def _breed(self) -> bool:
        if self._generation:
            keys = map(self.space.key, self._generation)
            self._algorithm.tell([self._losses.get(key, math.inf) for key in keys])
        self._generation = self._algorithm.ask()
        self.waiting = deque(filter(self._unseen.claim, self._generation))
        return bool(self._generation)


class InGenerations:
    """Holds a breeder's losses back until a generation has ended, and tells them in its order."""

    def __init__(self, breeder: Breeder, size: int | None = None) -> None:
        """A plain breeder knows the `size` of its generations itself."""
        self.space, self._breeder, self._size = breeder.space, breeder, size
        self._generation: dict[Candidate, Result | float | None] = {}
        self._awaited: set[Candidate] = set()

    @property
    def is_waiting(self) -> bool:
        return self._is_full and bool(self._awaited)

    def propose(self) -> Candidate | None:
        if self._is_full:
            for candidate, loss in self._generation.items():
                if loss is not None:
                    self._breeder.observe(candidate, loss)
            self._generation = {}
        if proposal := self._breeder.propose():
            self._generation[proposal] = None
            self._awaited.add(proposal)
        return proposal

    def observe(self, candidate: Candidate, loss: Result | float) -> None:
        self._awaited.discard(candidate)
        if candidate in self._generation:
            self._generation[candidate] = loss
        else:
            self._breeder.observe(candidate, loss)

    def stop_waiting(self) -> None:
        """The trials in flight may never report. If they do, the breeder still hears of it."""
        self._awaited.clear()

    @property
    def _is_full(self) -> bool:
        if isinstance(self._breeder, PlainBreeder):
            return not self._breeder.waiting
        return len(self._generation) == self._size
