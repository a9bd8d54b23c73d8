"""Finding candidates that have not been tried, down to the last of a finite space."""

from typing import Any

import numpy as np

from searchlab.space import Candidate, Space

DRAWS = 50
LARGEST_LISTED_SPACE = 200_000


class Unseen:
    def __init__(self, space: Space) -> None:
        self._space = space
        self.seen: set[str] = set()
        self._listed: list[dict[str, Any]] | None = None

    def claim(self, candidate: Candidate) -> bool:
        """Whether the candidate is new and allowed. From now on it is not new."""
        if not self._space.allows(candidate.params):
            return False
        key = self._space.key(candidate)
        is_new = key not in self.seen
        self.seen.add(key)
        return is_new

    def draw(self, rng: np.random.Generator) -> Candidate | None:
        """A new candidate at random, or None if there is none left."""
        for _ in range(DRAWS if self._listed is None else 0):
            if self.claim(candidate := self._space.sample(rng)):
                return candidate
            if not self._space.allows(candidate.params):
                break
        if self._listed is None:
            points = self._points()
            self._listed = [points[place] for place in rng.permutation(len(points))]
        while self._listed:
            if self.claim(candidate := self._space.completed(self._listed.pop())):
                return candidate
        return None

    def _points(self) -> list[dict[str, Any]]:
        """The active parameters of every candidate; none if there are too many to list."""
        points: list[dict[str, Any]] = [{}]
        for name, parameter in self._space.parameters.items():
            values = parameter.values(LARGEST_LISTED_SPACE)
            grown: list[dict[str, Any]] = []
            for point in points:
                is_active = self._space.is_active(name, point)
                if (is_active and values is None) or len(grown) > LARGEST_LISTED_SPACE:
                    return []
                grown += [point | {name: value} for value in values or ()] if is_active else [point]
            points = grown
        return points
