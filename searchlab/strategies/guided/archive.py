"""The trials that the surrogates learn from. Their number is bounded, and so is their cost."""

from collections import deque
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy.spatial.distance import cdist

from searchlab.space.space import Genes
from searchlab.strategies.guided.curves import Curves
from searchlab.strategies.results import Result, dominators
from searchlab.support.arrays import Floats

BEST_KEPT, RECENT_KEPT, OUTCOMES_KEPT = 80, 20, 100
FEWEST_RESULTS = 4
"""Failures say nothing of the loss, so the search spreads on until so many trials have run."""


class Trial(NamedTuple):
    loss: float
    """The first, as estimated for the trial's end."""
    number: int
    genome: Floats
    result: Result = Result(())
    weights: Genes = {}

    @property
    def losses(self) -> tuple[float, ...]:
        return self.loss, *self.result.losses[1:]


class Archive:
    """The best trials, and the latest of the others, so that a fresh mistake is not repeated."""

    def __init__(self) -> None:
        self.count = 0
        self._best: list[Trial] = []
        self._others: deque[Trial] = deque(maxlen=RECENT_KEPT)
        self._curves = Curves()
        self.outcomes: deque[tuple[Floats, bool]] = deque(maxlen=OUTCOMES_KEPT)
        """The latest genomes in order, each with whether it failed."""

    def __setstate__(self, state: dict[str, Any]) -> None:
        """A checkpoint of version 0.1 has a lone loss for each trial."""
        vars(self).update(vars(Archive()) | state)
        for trials in (self._best, self._others):
            for place, trial in enumerate(list(trials)):
                trials[place] = (
                    trial if trial.result.losses else trial._replace(result=Result.of(trial.loss))
                )

    def add(self, genome: Floats, result: Result, weights: Genes | None = None) -> None:
        self.count += 1
        self._curves.note(result)
        self.outcomes.append((genome, result.has_failed))
        self._best.append(
            Trial(self._curves.final_loss(result), self.count, genome, result, weights or {})
        )
        if len(self._best) > BEST_KEPT:
            self._best = ranked(self._best)
            self._others.append(self._best.pop())

    def keep_niches(self, radius: float) -> None:
        """Drops every trial that lies within `radius` of a better one, in each gene."""
        kept: list[Trial] = []
        for trial in ranked(self.trials()):
            if all(np.abs(trial.genome - each.genome).max() > radius for each in kept):
                kept.append(trial)
        self._best = kept[:BEST_KEPT]
        self._others.clear()

    @property
    def can_guide(self) -> bool:
        """Whether its results differ. If all are equal or failed, there is nothing to follow."""
        results = [trial.result for trial in (*self._best, *self._others)]
        ran = [each[:2] for each in results if not each.has_failed]
        return len(set(ran)) > 1 and len(ran) >= min(FEWEST_RESULTS, len(results))

    def trials(self) -> list[Trial]:
        """The best first, with the stopped ones' losses estimated anew."""
        self._best = ranked(
            [t._replace(loss=self._curves.final_loss(t.result)) for t in self._best]
        )
        return [*self._best, *self._others]


def ranked(trials: Sequence[Trial]) -> list[Trial]:
    """Feasible ones first, by their loss, or for several by dominance and then by solitude."""
    if len(trials[0].losses) == 1:
        return sorted(
            trials, key=lambda t: (t.result.violation, t.result.has_failed or t.loss, t.number)
        )
    violations = np.array([trial.result.violation for trial in trials])
    losses = np.where(violations[:, None] > 0, np.inf, [trial.losses for trial in trials])
    places = losses.argsort(axis=0).argsort(axis=0)
    solitude = np.sort(cdist(places, places), axis=1)[:, 1:3].sum(axis=1)
    solitude[(places == 0).any(axis=1)] = np.inf
    return [trials[k] for k in np.lexsort((-solitude, dominators(losses), violations))]
