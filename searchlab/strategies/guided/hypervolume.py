"""The hypervolume that a point would add to a front.

Seen from the reference corner, a front reaches a certain length in each direction. Its volume is
the mean of those lengths to the power of the number of objectives (Deng and Zhang 2019), so one
formula serves for two objectives and for many.
"""

import numpy as np

from searchlab.support.arrays import Floats

DIRECTIONS = 200
MARGIN = 0.1
"""The corner lies this share of the front's extent beyond its worst values."""


class Front:
    def __init__(self, losses: Floats, spread: Floats, rng: np.random.Generator) -> None:
        """`spread` stands in for the extent of a front that has none, as a single point has not."""
        extent = np.ptp(losses, axis=0)
        self._scale = np.where(extent > 0, extent, spread)
        self._corner = losses.max(axis=0) + MARGIN * self._scale
        directions = np.abs(rng.standard_normal((DIRECTIONS, losses.shape[1])))
        self._slowness = np.linalg.norm(directions, axis=1) / directions.T
        self._reach = self._lengths(losses).max(axis=0)

    def add(self, losses: Floats) -> None:
        self._reach = np.maximum(self._reach, self._lengths(losses).max(axis=0))

    def gains(self, losses: Floats) -> Floats:
        """For a point that adds nothing, how far it falls short, as a negative number."""
        lengths, power = self._lengths(losses), losses.shape[1]
        added = (np.maximum(lengths, self._reach) ** power - self._reach**power).mean(axis=1)
        return np.tanh(np.where(added > 0, added, (lengths - self._reach).max(axis=1)))

    def _lengths(self, losses: Floats) -> Floats:
        """By point and direction."""
        room = ((self._corner - losses) / self._scale).clip(-1e6, 1e6)
        return np.asarray(
            np.minimum.reduce(
                [np.outer(*each) for each in zip(room.T, self._slowness, strict=True)]
            )
        )
