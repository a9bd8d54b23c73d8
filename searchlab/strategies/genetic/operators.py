"""Selection, crossover and mutation."""

import numpy as np

from searchlab.space import Candidate, Real, Space
from searchlab.support.arrays import Floats, Ints


def rank_scaled(fitness: Floats, pressure: float) -> Floats:
    """Each individual's share of the parents: 1 / rank^pressure, the best having rank 1."""
    ranks = np.argsort(np.argsort(fitness, kind="stable"), kind="stable") + 1.0
    shares = ranks**-pressure
    return shares / shares.sum()


def stochastic_universal_sampling(shares: Floats, count: int, rng: np.random.Generator) -> Ints:
    """`count` indices picked by evenly spaced pointers, shuffled so that mates are unrelated."""
    pointers = (rng.random() + np.arange(count)) / count
    picked = np.searchsorted(np.cumsum(shares), pointers, side="right")
    return rng.permutation(np.minimum(picked, len(shares) - 1))


def crossover(
    space: Space, first: Candidate, second: Candidate, rng: np.random.Generator
) -> Candidate:
    """Uniform crossover. Weights mix where both parents have them; the larger gives the rest."""
    from_first = (rng.random(len(space.parameters)) < 0.5).tolist()
    params = {
        name: (first if take_first else second).params[name]
        for name, take_first in zip(space.parameters, from_first, strict=True)
    }
    if space.weights is None:
        return Candidate(params)
    size_name = space.weights.size_parameter
    smaller, larger = sorted((first, second), key=lambda parent: parent.params[size_name])
    weights = {}
    for name, small in smaller.weights.items():
        block = larger.weights[name][(slice(params[size_name]),) * small.ndim].copy()
        shared = (slice(len(small)),) * small.ndim
        block[shared] = np.where(rng.random(small.shape, np.float32) < 0.5, small, block[shared])
        weights[name] = block
    return Candidate(params, weights)


def mutation(
    space: Space,
    parent: Candidate,
    rng: np.random.Generator,
    *,
    rate: float,
    weight_rate: float,
    creep: float = 0.0,
) -> Candidate:
    """Redraws each gene with its probability, never the size of the weights.

    With `creep`, a number instead takes a normal step of that share of its range.
    """
    size_name = space.weights.size_parameter if space.weights else None
    params = dict(parent.params)
    chosen = (rng.random(len(space.parameters)) < rate).tolist()
    for (name, parameter), mutate in zip(space.parameters.items(), chosen, strict=True):
        if not mutate or not parameter.mutable or name == size_name:
            continue
        if creep and isinstance(parameter, Real):
            position = parameter.to_unit(params[name]) + creep * rng.standard_normal()
            params[name] = parameter.from_unit(min(max(position, 0.0), 1.0))
        else:
            params[name] = parameter.from_unit(rng.random())
    weights = {}
    for name, block in parent.weights.items():
        redrawn = rng.random(block.shape, np.float32) < weight_rate
        weights[name] = block.copy()
        weights[name][redrawn] = rng.random(np.count_nonzero(redrawn), np.float32)
    return Candidate(params, weights)
