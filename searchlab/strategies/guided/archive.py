"""The trials that the surrogate learns from. Their number is bounded, and so is its cost."""

import bisect
import math
from collections import deque
from typing import NamedTuple

import numpy as np

from searchlab.arrays import Floats

BEST_KEPT, RECENT_KEPT = 80, 20


class Trial(NamedTuple):
    loss: float
    number: int
    genome: Floats


class Archive:
    """The best trials, and the latest of the others, so that a fresh mistake is not repeated."""

    def __init__(self) -> None:
        self.count = 0
        self._best: list[Trial] = []
        self._others: deque[Trial] = deque(maxlen=RECENT_KEPT)

    def add(self, genome: Floats, loss: float) -> None:
        self.count += 1
        bisect.insort(
            self._best, Trial(loss if math.isfinite(loss) else math.inf, self.count, genome)
        )
        if len(self._best) > BEST_KEPT:
            self._others.append(self._best.pop())

    @property
    def can_guide(self) -> bool:
        """Whether its losses differ. If all are equal or failed, there is nothing to follow."""
        return bool(self._best) and self._best[0].loss < max(
            t.loss for t in (self._best[-1], *self._others)
        )

    def examples(self) -> tuple[Floats, Floats]:
        """Genomes, best first, and log(loss - best + (median - best)) for each.

        The logarithm keeps a few dreadful losses from flattening the rest. A failure counts as
        somewhat worse than the worst loss.
        """
        trials = [*self._best, *self._others]
        losses = np.array([trial.loss for trial in trials])
        excess, failed = losses / 2 - losses[0] / 2, np.isinf(losses)
        scale = np.median(excess[~failed]) or excess[~failed].max() or 1.0
        targets = np.log1p(np.minimum(excess / scale, 1e12))
        targets[failed] = targets[~failed].max() + 0.5
        return np.array([trial.genome for trial in trials]), targets
