"""Wind's pruner: it drops a candidate whose first folds or sites show that it cannot win.

Its errors are paired with a leader's on the same sites and folds, which removes most of what
makes one fold harder than another.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy.special import stdtrit

from searchlab.runs.journal import Record
from searchlab.space import Candidate
from searchlab.support.arrays import Floats
from searchlab.wind.evaluation.validation import Errors, Validated, mean_of_known

RISK = 0.2
"""That of wrongly dropping a candidate, shared among all the times that its race is judged."""
FEWEST_PARTS = 2
WORTHWHILE_GAIN = 0.001
"""A candidate must stand a chance of beating the leader by this share. Without it, the many that
tie with the leader late in a search would all run to the end."""


def fold_errors(errors: Errors, fitness: str) -> Floats:
    """The validation error by site and fold."""
    return mean_of_known(getattr(errors, "mae" if fitness == "thesis" else fitness), axis=2)


def deficit(results: Sequence[Validated], parts: int, leader: Floats, fitness: str) -> float | None:
    """By what factor these parts' errors exceed the leader's, if they show that it cannot win.

    `leader` is the leader's error by site and fold, and `parts` how many there are in all.
    """
    # Past two thirds there is little left to save, and the candidate may yet serve a blend.
    last = 2 * parts // 3
    if not FEWEST_PARTS <= len(results) <= last:
        return None
    ratios = np.log(
        [
            np.nansum(fold_errors(each.errors, fitness)) / np.nansum(leader[np.ix_(*each.part)])
            for each in results
        ]
    )
    if not np.isfinite(ratios).all():
        return None
    confidence = 1 - RISK / (last - FEWEST_PARTS + 1)
    margin = stdtrit(len(ratios) - 1, confidence) * ratios.std(ddof=1) / np.sqrt(len(ratios))
    cannot_win = ratios.mean() - margin > -WORTHWHILE_GAIN
    return float(np.exp(max(ratios.mean(), 0.0))) if cannot_win else None


class Rival(NamedTuple):
    """The leader that a candidate races against."""

    fitness: float
    number: int
    fold_errors: list[list[float]]


class Racing:
    """`by_learner`, a candidate races the best of its own learner, to keep a blend varied."""

    def __init__(self, *, by_learner: bool) -> None:
        self._by_learner = by_learner
        self._best: dict[Any, Rival] = {}

    def note(self, candidate: Candidate, row: Record) -> None:
        if "for_pruner" in row:
            new = Rival(row["metrics"]["fitness"], row["evaluation"], row["for_pruner"])
            self._best[self._learner(candidate)] = min(new, self.rival_of(candidate) or new)

    def rival_of(self, candidate: Candidate) -> Rival | None:
        return self._best.get(self._learner(candidate))

    def _learner(self, candidate: Candidate) -> Any:
        return candidate.params.get("learner") if self._by_learner else None
