"""Exhaustive search."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from searchlab.exceptions import InputError
from searchlab.space import WEIGHT_SEED, Candidate, Space
from searchlab.strategies.base import Strategy

Axes = Mapping[str, Sequence[Any]]

LARGEST_GRID = 10_000_000


class GridStrategy(Strategy):
    """Visits a grid in shuffled order, so that one cut short by a budget is still a fair sample."""

    stop_reason = "the whole grid was searched"

    def __init__(
        self, space: Space, *, axes: Axes, points: int, round_size: int, seed: int
    ) -> None:
        self.space = space.seeded()
        axes = {WEIGHT_SEED: (0,), **axes} if space.weights else axes
        values = {
            name: axes.get(name) or parameter.grid(points)
            for name, parameter in self.space.parameters.items()
        }
        self._branches = _branches(self.space, values)
        self._sizes = [math.prod(map(len, branch.values())) for branch in self._branches]
        self.size = sum(self._sizes)
        if self.size > LARGEST_GRID:
            raise InputError(
                f"This grid has {self.size:,} points, above the limit of {LARGEST_GRID:,}. "
                "Fix some parameters with --param, lower --grid-points or use --searcher random."
            )
        self._unvisited = np.random.default_rng(seed).permutation(self.size)
        self._round_size = round_size

    def ask(self, count: int | None = None) -> list[Candidate]:
        now, self._unvisited = np.split(self._unvisited, [count or self._round_size])
        return [self._point(index) for index in now.tolist()]

    def _point(self, index: int) -> Candidate:
        branch = 0
        while index >= self._sizes[branch]:
            index -= self._sizes[branch]
            branch += 1
        active = {}
        for name, values in self._branches[branch].items():
            index, position = divmod(index, len(values))
            active[name] = values[position]
        return self.space.completed(active)


def _branches(space: Space, values: Axes) -> list[Axes]:
    """One full grid for each setting of the parameters that switch others on and off."""
    controllers = {name for parameter in space.parameters.values() for name in parameter.when}
    branches: list[Axes] = [{}]
    for name, own in values.items():
        splits = [[value] for value in own] if name in controllers else [own]
        grown: list[Axes] = []
        for branch in branches:
            if space.is_active(name, {key: axis[0] for key, axis in branch.items()}):
                grown += [{**branch, name: split} for split in splits]
            else:
                grown.append(branch)
        branches = grown
    return branches
