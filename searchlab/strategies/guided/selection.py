"""Choosing parents."""

from typing import Any

import numpy as np
from numpy.typing import NDArray


def select(ranked: NDArray[Any], count: int, rng: np.random.Generator) -> NDArray[Any]:
    """`count` of the genomes in `ranked`, best first, each with a chance of one over its rank."""
    edges = np.cumsum(1 / np.arange(1, len(ranked) + 1))
    return ranked[edges.searchsorted(edges[-1] * rng.random(count))]
