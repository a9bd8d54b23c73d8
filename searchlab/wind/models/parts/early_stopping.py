"""Stopping a fit when held-back rows stop improving."""

import math
from collections.abc import Callable
from typing import Generic, TypeVar

import numpy as np

from searchlab.support.arrays import Mask

HELD_BACK = 0.15
PATIENCE = 6

Model = TypeVar("Model")


def split_for_stopping(rows: Mask) -> tuple[Mask, Mask]:
    """The rows to learn from, and the last 15% to stop on."""
    held_back = rows & (np.cumsum(rows) > (1 - HELD_BACK) * rows.sum())
    return rows & ~held_back, held_back


class EarlyStopping(Generic[Model]):
    """Call it with each step's model; it keeps the best and says whether to go on."""

    def __init__(
        self, first: Model, loss: Callable[[Model], float] | None, steps: int, patience: int
    ) -> None:
        """Without a `loss` it only counts the steps and keeps the last model."""
        self.best = first
        self.best_loss = loss(first) if loss else math.inf
        self._loss, self._steps_left, self._patience = loss, steps, patience
        self._stalled = 0

    def __call__(self, model: Model) -> bool:
        loss = self._loss(model) if self._loss else -math.inf
        # A gain of under 0.01% is kept but does not buy more steps.
        self._stalled = 0 if loss <= 0.9999 * self.best_loss else self._stalled + 1
        if loss <= self.best_loss:
            self.best, self.best_loss = model, loss
        self._steps_left -= 1
        return self._steps_left > 0 and self._stalled < self._patience
