"""Learning from a stopped trial at its own step.

Its last loss cannot be set against those of finished trials. Unless its pruner has done so, its
final loss is estimated from what became of the trials that stood nearest to it at that step.
"""

import math
from collections import deque
from collections.abc import Mapping

import numpy as np

from searchlab.strategies.results import Result

KEPT, NEAREST = 40, 3


class Curves:
    def __init__(self) -> None:
        self._whole: deque[Mapping[float, float]] = deque(maxlen=KEPT)
        self._last_step = -math.inf

    def note(self, result: Result) -> None:
        if not result.curve or result.has_failed or result.was_stopped:
            return
        if result.was_stopped is None and max(result.curve) > self._last_step:
            self._whole.clear()  # They only seemed whole, for want of a longer one.
        self._last_step = max(self._last_step, *result.curve)
        if not self.was_stopped(result):
            self._whole.append({**result.curve, math.inf: result.losses[0]})

    def was_stopped(self, result: Result) -> bool:
        if result.was_stopped is None:
            return max(result.curve, default=math.inf) < self._last_step
        return result.was_stopped

    def final_loss(self, result: Result) -> float:
        """Its own if it finished. An estimate is never better than the best finished trial's."""
        loss = result.losses[0]
        if result.has_failed or not self._whole or not self.was_stopped(result):
            return loss
        step, finals = max(result.curve, default=-1), [each[math.inf] for each in self._whole]
        if result.is_estimate:
            return max(loss, math.nextafter(min(finals), math.inf))
        pairs = np.array(
            [(c[step], c[math.inf]) for c in self._whole if math.isfinite(c.get(step, math.nan))]
        )
        if not len(pairs):
            return max(finals)
        then, final = pairs[np.abs(pairs[:, 0] - loss).argsort(kind="stable")[:NEAREST]].T
        return max(loss + float(np.median(final - then)), math.nextafter(min(finals), math.inf))
