"""Choosing parents."""

import numpy as np

from searchlab.arrays import Floats


def select(ranked: Floats, count: int, rng: np.random.Generator) -> Floats:
    """`count` of the genomes in `ranked`, best first, each with a chance of one over its rank."""
    edges = np.cumsum(1 / np.arange(1, len(ranked) + 1))
    return ranked[edges.searchsorted(edges[-1] * rng.random(count))]
