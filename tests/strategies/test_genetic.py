import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from searchlab.space import Real, Space
from searchlab.space.overrides import overridden
from searchlab.strategies.genetic.algorithm import GeneticAlgorithm, GeneticSettings
from searchlab.strategies.genetic.operators import (
    crossover,
    mutation,
    rank_scaled,
    stochastic_universal_sampling,
)
from searchlab.wind.models.registry import FAMILIES

ESN = FAMILIES["esn"].space
sizes, seeds = st.integers(10, 50), st.integers(0, 2**31)


def genome(size, rng):
    return overridden(ESN, {"reservoir_size": size}).sample(rng)


@given(sizes, sizes, seeds)
def test_crossover_takes_every_gene_from_a_parent(first_size, second_size, seed):
    rng = np.random.default_rng(seed)
    first, second = genome(first_size, rng), genome(second_size, rng)
    child = crossover(ESN, first, second, rng)
    assert all(v in (first.params[k], second.params[k]) for k, v in child.params.items())
    small, large = sorted((first, second), key=lambda parent: parent.params["reservoir_size"])
    size, shared = child.params["reservoir_size"], min(first_size, second_size)
    for name, block in child.weights.items():
        assert block.shape == (size,) * block.ndim
        from_large = block == large.weights[name][(slice(size),) * block.ndim]
        corner = (slice(shared),) * block.ndim
        assert (from_large[corner] | (block[corner] == small.weights[name])).all()
        if name == "recurrent":
            assert 0.25 < from_large[corner].mean() < 0.75
        from_large[corner] = True
        assert from_large.all()


@given(sizes, seeds, st.sampled_from([0.0, 0.2]))
def test_mutation_keeps_the_size_the_ranges_and_the_parent(size, seed, creep):
    rng = np.random.default_rng(seed)
    parent = genome(size, rng)
    before = ESN.key(parent)
    child = mutation(ESN, parent, rng, rate=1.0, weight_rate=1.0, creep=creep)
    assert ESN.key(parent) == before != ESN.key(child)
    assert child.params["reservoir_size"] == size
    assert child.weights["recurrent"].shape == (size, size)
    for name, parameter in ESN.parameters.items():
        if isinstance(parameter, Real):
            assert parameter.low <= child.params[name] <= parameter.high


def test_mutation_redraws_one_gene_in_twenty():
    rng = np.random.default_rng(0)
    parent = genome(50, rng)
    children = [mutation(ESN, parent, rng, rate=0.05, weight_rate=0.05) for _ in range(1000)]
    weights = np.mean([c.weights["recurrent"] != parent.weights["recurrent"] for c in children])
    leak = np.mean([c.params["leak_rate"] != parent.params["leak_rate"] for c in children])
    assert weights == pytest.approx(0.05, abs=0.002)
    assert leak == pytest.approx(0.05, abs=0.02)


@given(st.lists(st.floats(0, 10) | st.just(math.inf), min_size=2, max_size=30), seeds)
def test_sampling_gives_each_its_share_to_within_one(fitness, seed):
    shares = rank_scaled(np.array(fitness), 0.5)
    picked = stochastic_universal_sampling(shares, 50, np.random.default_rng(seed))
    assert np.abs(np.bincount(picked, minlength=len(fitness)) - 50 * shares).max() < 1
    assert fitness[shares.argmax()] == min(fitness)


def test_a_generation_is_two_elites_then_94_crossovers_and_24_mutants():
    algorithm = GeneticAlgorithm(ESN, GeneticSettings(), seed=0)
    first = algorithm.ask()
    algorithm.tell(list(range(120, 0, -1)))
    second = algorithm.ask()
    assert second[:2] == [first[-1], first[-2]]
    known = np.concatenate([each.weights["recurrent"].ravel() for each in first])
    has_new_weights = [not np.isin(each.weights["recurrent"], known).all() for each in second]
    assert has_new_weights == [False] * 96 + [True] * 24


@pytest.mark.parametrize("patience, generations", [(0, 10), (3, 4)])
def test_it_stops_at_the_limit_or_on_a_stall(patience, generations):
    settings = GeneticSettings(population=6, patience=patience)
    algorithm, count = GeneticAlgorithm(Space({"x": Real(0, 1)}), settings, seed=0), 0
    while population := algorithm.ask():
        algorithm.tell([1.0] * len(population))
        count += 1
    assert count == generations
