import math

import pytest

from searchlab import InputError
from searchlab.space import Choice, Integer, Real, Space
from searchlab.strategies.optuna import SAMPLERS
from searchlab.strategies.registry import SEARCHERS, StrategyOptions, make_strategy
from searchlab.strategies.results import Result
from searchlab.wind.models.registry import FAMILIES

SPACE = Space(
    {
        "readout": Choice(("inverse", "ridge")),
        "penalty": Real(1e-4, 1, log=True, when={"readout": ["ridge"]}),
        "size": Integer(1, 9),
    }
)


def strategy(name, space=SPACE, seed=0, **options):
    usual = {"seed": seed, "population": 8, "generations": 4, "patience": 0}
    return make_strategy(name, space, StrategyOptions(**usual | options))


def keys_of(searcher, rounds=3):
    keys = []
    for _ in range(rounds):
        candidates = searcher.ask()
        keys += [searcher.space.key(each) for each in candidates]
        losses = [math.inf if i == 2 else float(i) for i in range(len(candidates))]
        searcher.tell(list(zip(candidates, map(Result.of, losses), strict=True)))
    return keys


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("name", SEARCHERS)
def test_every_searcher_repeats_itself_on_every_space(name, family):
    space, grid = FAMILIES[family].space, FAMILIES[family].grid
    first, second = (keys_of(strategy(name, space, grid=grid), 2) for _ in range(2))
    assert first
    assert first == second


@pytest.mark.parametrize("sampler", SAMPLERS)
def test_optuna_samplers_follow_their_seed(sampler):
    runs = [keys_of(strategy("optuna", seed=seed, sampler=sampler)) for seed in (0, 0, 1)]
    assert runs[0] == runs[1] != runs[2]


def test_inactive_parameters_do_not_multiply_a_grid():
    grid = strategy("grid")
    keys = keys_of(grid)
    assert grid.size == len(keys) == len(set(keys)) == 3 + 3 * 3
    assert grid.ask() == []


@pytest.mark.parametrize("name", ["optuna", "random", "grid"])
def test_searchers_that_cannot_evolve_weights_get_a_seed(name):
    family = FAMILIES["esn"]
    candidate = strategy(name, family.space, grid=family.grid).ask()[0]
    assert not candidate.weights
    assert "weight_seed" in candidate.params


def test_an_endless_grid_is_refused_with_its_size():
    with pytest.raises(InputError, match=r"grid has [\d,]+ points"):
        strategy("grid", FAMILIES["esn"].space, grid_points=5)
