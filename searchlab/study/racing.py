"""Dropping a candidate whose first folds or sites show that it cannot win.

Its errors are paired with a leader's on the same sites and folds, which removes most of what
makes one fold harder than another. The leader is chosen before the race begins, so the order in
which trials end has no say.
"""

from collections.abc import Sequence

import numpy as np
from scipy.special import stdtrit

from searchlab.arrays import Floats
from searchlab.evaluation.validation import Errors, Validated, mean_of_known

CONFIDENCE = 0.8
FEWEST_PARTS = 2
WORTHWHILE_GAIN = 0.001
"""A candidate must stand a chance of beating the leader by this share. Without it, the many that
tie with the leader late in a search would all run to the end."""


def fold_errors(errors: Errors, fitness: str) -> Floats:
    """The validation error by site and fold."""
    return mean_of_known(getattr(errors, "mae" if fitness == "thesis" else fitness), axis=2)


def deficit(results: Sequence[Validated], leader: Floats, fitness: str) -> float | None:
    """By what factor these parts' errors exceed the leader's, if they show that it cannot win.

    `leader` is the leader's error by site and fold.
    """
    ratios = np.log(
        [
            np.nansum(fold_errors(each.errors, fitness)) / np.nansum(leader[np.ix_(*each.part)])
            for each in results
        ]
    )
    if len(ratios) < FEWEST_PARTS or not np.isfinite(ratios).all():
        return None
    margin = stdtrit(len(ratios) - 1, CONFIDENCE) * ratios.std(ddof=1) / np.sqrt(len(ratios))
    cannot_win = ratios.mean() - margin > -WORTHWHILE_GAIN
    return float(np.exp(max(ratios.mean(), 0.0))) if cannot_win else None
