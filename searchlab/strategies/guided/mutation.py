"""Changing children."""

import numpy as np

from searchlab.support.arrays import Floats, Mask

SMALLEST_SPREAD = 1e-4
SMALLEST_STEP, LARGEST_STEP = 0.1, 0.8
"""Each child's steps are the parents' spread times a factor in this range, drawn on a log scale."""
REDRAWS_A_CHILD = 0.3
CHOICE_REDRAWS_A_CHILD = 0.7
BOUND_SHARE = 0.04
"""A redraw reaches this far past each end, and so lands on the bound, where optima often lie."""


def mutate(children: Floats, parents: Floats, is_choice: Mask, rng: np.random.Generator) -> Floats:
    """Numbers take a normal step, which shrinks as parents converge. Any gene may be redrawn."""
    sizes = SMALLEST_STEP * (LARGEST_STEP / SMALLEST_STEP) ** rng.random((len(children), 1))
    spread = np.where(is_choice, 0.0, parents.std(axis=0) + SMALLEST_SPREAD)
    stepped = children + sizes * spread * rng.standard_normal(children.shape)
    rates = np.where(
        is_choice, CHOICE_REDRAWS_A_CHILD / (1 + is_choice.sum()), REDRAWS_A_CHILD / len(spread)
    )
    margins = BOUND_SHARE * ~is_choice
    redrawn = rng.random(children.shape) * (1 + 2 * margins) - margins
    return np.clip(np.where(rng.random(children.shape) < rates, redrawn, stepped), 0, 1)
