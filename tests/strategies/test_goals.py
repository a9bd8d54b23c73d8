"""Several objectives, constraints, stopped trials and restarts."""

import itertools

import numpy as np
import pytest

import searchlab
from searchlab.space import Integer, Real, Space, WeightGenes
from searchlab.strategies.guided import hypervolume
from searchlab.strategies.guided.breeder import GuidedBreeder
from searchlab.strategies.guided.curves import Curves
from searchlab.strategies.results import Result, as_fitness, dominators, on_front

BOX = {name: Real(0, 1) for name in "abcd"}
SEEDS = range(3)


def optimize(objective, space=BOX, **options):
    return searchlab.optimize(
        objective, space, workers=0, tracking_uri="none", report=False, **options
    )


def counted_volume(points, corner):
    """By the cells of a fine grid on the unit cube."""
    cells = (
        np.array(list(itertools.product((np.arange(40) + 0.5) / 40, repeat=len(corner)))) * corner
    )
    return (points[:, None] <= cells).all(axis=2).any(axis=0).mean()


@pytest.mark.parametrize("objectives", [2, 3])
def test_gains_are_in_proportion_to_the_added_hypervolume(objectives, monkeypatch):
    monkeypatch.setattr(hypervolume, "DIRECTIONS", 20_000)
    rng, losses = np.random.default_rng(0), 1 - np.eye(objectives)
    children, corner = rng.uniform(0.2, 0.8, (5, objectives)), np.full(objectives, 1.1)
    gains = np.arctanh(hypervolume.Front(losses, corner, rng).gains(children))
    added = [
        counted_volume(np.vstack([losses, c]), corner) - counted_volume(losses, corner)
        for c in children
    ]
    np.testing.assert_allclose(gains / gains.sum(), np.divide(added, sum(added)), atol=0.015)


def test_the_front_is_what_nothing_dominates():
    losses = np.random.default_rng(0).integers(8, size=(200, 3)).astype(float)
    assert sorted(on_front(losses)) == np.flatnonzero(dominators(losses) == 0).tolist()


@pytest.mark.parametrize("objectives", [2, 3, 4])
def test_a_front_of_any_size_is_better_than_random_searchs_with_every_seed(objectives):
    """The true front is the simplex, on which the losses add up to one."""

    def losses(params):
        *places, off = [params[name] for name in "abc"[: objectives - 1]] + [params["d"]]
        return np.diff([0, *sorted(places), 1]) + 3 * abs(off - 0.3)

    def excess(searcher, seed):
        options = {"mode": ["min"] * objectives, "searcher": searcher, "seed": seed}
        front = optimize(losses, budget=60, **options).front
        return (front.filter(like="value_").sum(axis=1) - 1).median()

    assert max(excess("ga-guided", s) for s in SEEDS) < min(excess("random", s) for s in SEEDS)


def sized(params):
    return {"gain": params["a"] + params["b"], "size": params["a"] ** 2 + params["b"] ** 2}


def test_a_constraint_is_learnt_and_the_winner_keeps_it():
    options = {"metric": "gain", "mode": "max", "constraints": ["size <= 0.5"], "budget": 60}
    for seed in SEEDS:
        ours, tpe = (optimize(sized, seed=seed, searcher=s, **options) for s in (None, "optuna"))
        assert sized(ours.best)["size"] <= 0.5 and ours.best_value > tpe.best_value
        # A random point is feasible with a chance of pi / 8.
        assert ours.candidates["feasible"][20:].mean() > np.pi / 8


@pytest.mark.parametrize("searcher", ["ga-guided", "ga", "optuna", "random"])
def test_when_nothing_is_feasible_it_says_so(searcher):
    study = optimize(sized, metric="gain", constraints="size < 0", budget=20, searcher=searcher)
    assert (study.best, study.best_value, len(study.front)) == (None, None, 0)
    assert "No trial was feasible" in repr(study)
    study.write_report()


def test_ranks_put_the_infeasible_and_the_stopped_behind():
    whole, stopped = Result((5.0,), (0,), {1: 6, 2: 5}), Result((1.0,), (0,), {1: 1}, True)
    assert as_fitness([Result((0.0,), (2,)), stopped, whole, np.inf]) == [2, 1, 0, np.inf]


def test_a_stopped_trial_is_judged_by_what_followed_its_step():
    curves = Curves()
    for start in (1.0, 2.0, 3.0):
        curves.note(Result((start + 8,), curve={1: start, 9: start + 8}))
    assert curves.final_loss(Result((4.0,), curve={1: 4.0}, was_stopped=None)) == 12


def test_after_it_has_converged_it_looks_elsewhere():
    def two_valleys(params):
        return min((params["a"] - 0.2) ** 2, 100 * abs(params["a"] - 0.83) - 1)

    options = {"budget": 200, "population": 4}
    found = [optimize(two_valleys, {"a": Real(0, 1)}, seed=s, **options) for s in range(5)]
    assert np.median([each.best_value for each in found]) < 0


def test_weights_are_inherited():
    space = Space({"size": Integer(4, 6), "x": Real(0, 1)}, WeightGenes("size", {"input": 1}))
    breeder, losses = GuidedBreeder(space, seed=0), []
    for _ in range(80):
        candidate = breeder.propose()
        assert len(candidate.weights["input"]) == candidate.params["size"]
        losses.append(float(candidate.weights["input"].mean()))
        breeder.observe(candidate, losses[-1])
    # Fresh weights are uniform, and each of these 20 candidates has at least four.
    assert np.mean(losses[-20:]) < 0.5 - 3 * (1 / 12 / 80) ** 0.5
