"""Pruning: its prediction, what it spares, and several metrics."""

import numpy as np
import pytest

import searchlab
from searchlab.optimizing.prediction import predicted_result
from searchlab.optimizing.pruning import LEAST_CHANCE
from searchlab.runs.candidates import result_of
from searchlab.space import Real
from searchlab.strategies.registry import SEARCHERS
from tests.optimizing.support import SQUARE, bowl, optimize


def falling(params):
    for epoch in range(1, 21):
        yield bowl(params) + 5 / epoch


@pytest.mark.parametrize("link", [0, 1])
def test_a_trial_that_is_given_under_the_least_chance_wins_no_more_often(link):
    """Whether or not the value so far says anything of the result."""
    rng, wins = np.random.default_rng(0), []
    for _ in range(1500):
        features, so_far = rng.random((9, 3)), rng.normal(size=9)
        results = link * 3 * so_far + features[:, 0] + rng.normal(size=9)
        own = predicted_result(features[1:], so_far[1:], results[1:], features[0], so_far[0], 1)
        is_stopped = own.chance_below(results[1:].min()) < LEAST_CHANCE
        wins += [results[0] < results[1:].min()] * is_stopped
    assert sum(wins) <= LEAST_CHANCE * 1500 and (len(wins) > 500) == bool(link)


@pytest.mark.parametrize("searcher", SEARCHERS)
def test_where_early_values_tell_all_it_stops_losers_and_no_winner(searcher):
    study = optimize(falling, budget=60, searcher=searcher, grid_points=8)
    table = study.candidates
    assert table["dropped_after"].notna().sum() > 10
    assert study.best_value == pytest.approx(table.apply(bowl, axis=1).min() + 0.25)


def test_the_searcher_hears_a_stopped_trials_expected_end():
    study = optimize(falling, budget=30)
    for row in (each for each in study.journal.candidates() if "dropped_after" in each):
        end = bowl(row["params"]) + 0.25
        assert result_of(row, study.goal).losses[0] == pytest.approx(end, rel=0.05)


def test_it_works_the_same_when_maximising():
    up = optimize(
        lambda params: (-each for each in falling(params)), budget=30, mode="max", population=4
    )
    fixed = optimize(falling, budget=30, population=4).candidates
    assert up.candidates["dropped_after"].equals(fixed["dropped_after"])
    assert fixed["dropped_after"].notna().any()


def test_it_can_be_turned_off():
    assert optimize(falling, budget=30, pruning=False).summary["dropped"] == 0


def test_the_warm_up_is_never_pruned():
    dropped = optimize(falling, budget=30, warm_up=7).candidates["dropped_after"]
    assert dropped.min() == 8


def test_a_slow_learner_that_wins_late_is_not_lost():
    def crossing(params):
        for epoch in range(1, 31):
            yield 1 - params["size"] + 5 * params["size"] * np.exp(-epoch / 5)

    found = [optimize(crossing, {"size": Real(0, 1)}, budget=24, seed=s).best for s in range(5)]
    assert min(each["size"] for each in found) > 0.95


def test_an_objective_that_swallows_the_signal_is_still_pruned():
    def stubborn(params):
        try:
            for value in falling(params):
                searchlab.current_trial().report(value)
        except searchlab.TrialPruned:
            return -1

    study = optimize(stubborn, budget=30)
    assert study.summary["dropped"] and study.best_value > 0


def with_size(params):
    for loss in falling(params):
        yield {"loss": loss, "size": params["x"] + 5}


def test_with_two_metrics_no_point_of_the_front_is_stopped():
    study = optimize(with_size, metric=["loss", "size"], budget=80, searcher="random")
    table = study.candidates.assign(loss=lambda own: own.apply(bowl, axis=1))
    beaten = table.apply(
        lambda r: ((table["loss"] < r["loss"]) & (table["size"] < r["size"])).any(), axis=1
    )
    assert table["dropped_after"].notna().sum() > 20
    assert set(study.front["evaluation"]) == set(table["evaluation"][~beaten])


def test_a_trial_that_will_break_a_constraint_is_stopped_and_sets_no_bar():
    study = optimize(with_size, metric="loss", constraints="size <= 3", budget=60)
    table = study.candidates
    assert study.best == pytest.approx({"x": -2, "y": 0}, abs=0.3)
    assert table["dropped_after"][16:][table["size"] > 3.5].notna().all()


def test_a_metric_that_is_only_returned_does_not_make_a_stopped_trial_fail():
    def objective(params):
        yield from ({"loss": loss} for loss in falling(params))
        return {"size": params["x"] + 5}

    study = optimize(objective, metric="loss", constraints="size <= 8", budget=40)
    assert study.summary["dropped"] and study.best_value < 0.3
    assert not any(result_of(row, study.goal).has_failed for row in study.journal.candidates())


CURVES = {
    "result='mean'": lambda rng: rng.normal(size=5),
    "result='best'": lambda rng: (np.arange(30) - rng.uniform(10, 20)) ** 2,
    "": lambda rng: 1 / np.arange(1, 31) + rng.normal(0, 0.02, 30),
}


@pytest.mark.parametrize("advice", CURVES)
def test_curves_like_folds_or_overfitting_get_advice_unless_a_result_is_given(advice, caplog):
    def objective(params):
        yield from CURVES[advice](np.random.default_rng(searchlab.current_trial().number))

    optimize(objective, SQUARE, budget=12, result="last")
    assert not caplog.text
    optimize(objective, SQUARE, budget=12)
    assert len(caplog.records) == bool(advice) and advice in caplog.text
