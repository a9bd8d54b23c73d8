"""What a strategy hears of a trial."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from searchlab.support.arrays import Floats, Ints


class Result(NamedTuple):
    losses: tuple[float, ...]
    """One for each objective; lower is better. They are infinite for a failure."""
    excesses: tuple[float, ...] = ()
    """One for each constraint; above zero where it was broken."""
    curve: Mapping[float, float] = {}
    """The first loss by step, for a trial that reported as it went."""
    was_stopped: bool | None = False
    """Whether it was stopped before its end. If that is unknown, a short curve says so."""
    is_estimate: bool = False
    """Whether the losses of a stopped trial are those expected at its end."""

    @classmethod
    def of(cls, heard: "Result | float") -> "Result":
        return heard if isinstance(heard, Result) else cls((float(heard),))

    @property
    def has_failed(self) -> bool:
        return not all(map(math.isfinite, self.losses))

    @property
    def violation(self) -> float:
        """Zero if it is feasible."""
        return math.inf if self.has_failed else sum(max(each, 0.0) for each in self.excesses)


def dominators(losses: Floats) -> Ints:
    """For each row, how many others are as good in every loss and better in one."""
    no_worse = (losses[:, None] <= losses).all(axis=2)
    return np.asarray((no_worse & ~no_worse.T).sum(axis=0))


def on_front(losses: Floats) -> list[int]:
    """The rows that none dominates, best in the first loss first. It takes little memory."""
    front: list[int] = []
    for row in np.lexsort(losses.T[::-1]).tolist():
        others = losses[front]
        if not ((others <= losses[row]).all(axis=1) & (others < losses[row]).any(axis=1)).any():
            front.append(row)
    return front


def as_fitness(heard: Sequence[Result | float]) -> list[float]:
    """One number each, for a strategy that needs only their order: the loss, where that says all.

    Otherwise it is a rank, by violation, then by how far the trial ran, then by dominance.
    """
    results = [Result.of(each) for each in heard]
    last = max((max(r.curve) for r in results if r.curve), default=0)
    unrun = [
        last - max(r.curve, default=last) + bool(r.was_stopped) if r.was_stopped is not False else 0
        for r in results
    ]
    if all(len(r.losses) == 1 and not r.excesses for r in results) and not any(unrun):
        return [result.losses[0] for result in results]
    width = max(len(result.losses) for result in results)
    losses = np.array([(math.inf,) * width if r.has_failed else r.losses for r in results])
    keys = list(
        zip([r.violation for r in results], unrun, dominators(losses).tolist(), strict=True)
    )
    ranks = {key: float(rank) for rank, key in enumerate(sorted(set(keys)))}
    return [math.inf if r.has_failed else ranks[key] for r, key in zip(results, keys, strict=True)]


def best_loss(heard: Sequence[Result | float]) -> float:
    """The first loss, among the trials that finished and are feasible."""
    results = map(Result.of, heard)
    return min(
        (r.losses[0] for r in results if not (r.violation or r.was_stopped)), default=math.inf
    )
