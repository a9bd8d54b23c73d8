"""Handing parents' weights on to a child. The surrogate cannot judge these, so selection does."""

from collections.abc import Sequence

import numpy as np

from searchlab.space import Params, WeightGenes
from searchlab.space.space import Genes
from searchlab.strategies.guided.selection import select

REDRAWN_SHARE = 0.01


def inherited(
    kind: WeightGenes, params: Params, parents: Sequence[Genes], rng: np.random.Generator
) -> Genes:
    """A uniform crossover of two of `parents`, which come best first. Where a larger child has
    room that neither fills, and in a few other places, it has new weights."""
    child = kind.draw(params, rng)
    if not parents:
        return child
    for place, share in zip(
        select(np.arange(len(parents)), 2, rng).tolist(), (1, 0.5), strict=True
    ):
        for name, block in parents[int(place)].items():
            shared = (slice(min(len(block), len(child[name]))),) * block.ndim
            is_taken = rng.random(block[shared].shape, np.float32) < share * (1 - REDRAWN_SHARE)
            np.copyto(child[name][shared], block[shared], where=is_taken)
    return child
