"""Mixing parents."""

import numpy as np

from searchlab.support.arrays import Floats


def cross(first: Floats, second: Floats, rng: np.random.Generator) -> Floats:
    """Uniform crossover, row by row: each gene comes from either parent."""
    return np.where(rng.random(first.shape) < 0.5, first, second)
