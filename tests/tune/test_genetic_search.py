import math

import numpy as np
import pytest
from ray import tune
from ray.tune.search import BasicVariantGenerator

from searchlab import InputError
from searchlab.environment import environment
from searchlab.tune import GeneticSearch

MIXED = {
    "rate": tune.loguniform(1e-4, 1),
    "net": {"units": tune.randint(2, 6), "drop": tune.quniform(0, 0.5, 0.1), "fixed": "yes"},
    "batch": tune.qrandint(8, 64, 8),
    "depth": tune.lograndint(1, 100),
    "layers": [tune.choice([[1], [2, 2]]), 7],
    "shift": tune.randn(5, 0.1),
}


def fit(trainable, space, searcher, samples, folder, mode="min", **more):
    config = tune.TuneConfig(
        search_alg=searcher,
        metric="score",
        mode=mode,
        num_samples=samples,
        reuse_actors=True,
        **more,
    )
    run = tune.RunConfig(
        storage_path=str(folder),
        verbose=0,
        checkpoint_config=tune.CheckpointConfig(checkpoint_at_end=False),
    )
    with environment(
        {"TUNE_DISABLE_AUTO_CALLBACK_LOGGERS": "1", "TUNE_GLOBAL_CHECKPOINT_S": "9999"}
    ):
        return tune.Tuner(trainable, param_space=space, tune_config=config, run_config=run).fit()


def trainable_of(function):
    class Objective(tune.Trainable):
        def step(self):
            return {"score": function(self.config), "done": True}

        def reset_config(self, new_config):
            return True

    return Objective


@pytest.mark.parametrize("name", ["sphere", "rosenbrock", "ackley"])
def test_it_beats_random_search_through_a_real_tuner(local_ray, tmp_path, name):
    def objective(config):
        x = np.array([config[f"x{i}"] for i in range(5)]) - 0.7
        if name == "sphere":
            return float(x @ x)
        if name == "rosenbrock":
            return float((100 * (x[1:] - x[:-1] ** 2) ** 2 + (1 - x[:-1]) ** 2).sum())
        return float(
            20
            + np.e
            - 20 * np.exp(-0.2 * np.sqrt(x @ x / 5))
            - np.exp(np.cos(2 * np.pi * x).mean())
        )

    space = {f"x{i}": tune.uniform(-5, 5) for i in range(5)}
    genetic, random = (
        fit(trainable_of(objective), space, searcher, 150, tmp_path, max_concurrent_trials=1)
        for searcher in (GeneticSearch(seed=0), BasicVariantGenerator(random_state=0))
    )
    assert len(genetic) == len(random) == 150
    assert genetic.get_best_result().metrics["score"] < random.get_best_result().metrics["score"]


def test_a_mixed_space_with_failures_a_starting_point_and_a_limit(local_ray, tmp_path):
    def objective(config):
        if config["rate"] == 0.5:
            raise ValueError("no good")
        return math.nan if config["batch"] == 8 else config["net"]["units"] + config["rate"]

    points = [{"rate": 0.5}, {"rate": 1.0, "net": {"units": 5}, "batch": 16}, {"batch": 8}]
    searcher = GeneticSearch(population=6, seed=0, points_to_evaluate=points)
    results = fit(
        trainable_of(objective), MIXED, searcher, 14, tmp_path, "max", max_concurrent_trials=2
    )
    assert len(results) == 14
    assert (
        results.num_errors
        == sum(trial.config["rate"] == 0.5 for trial in results._experiment_analysis.trials)
        > 0
    )
    assert results.get_best_result().metrics["score"] == 6


def drive(searcher, count, name="t"):
    configs = []
    for number in range(count):
        configs.append(searcher.suggest(f"{name}{number}"))
        searcher.on_trial_complete(f"{name}{number}", {"score": configs[-1]["rate"]})
    return configs


def test_values_stay_inside_tunes_domains():
    configs = drive(GeneticSearch(MIXED, "score", "max", seed=0), 300)
    assert {c["net"]["units"] for c in configs} == {2, 3, 4, 5}
    assert {round(c["net"]["drop"], 9) for c in configs} <= {0, 0.1, 0.2, 0.3, 0.4, 0.5}
    assert {c["batch"] for c in configs} <= set(range(8, 65, 8))
    assert all(1 <= c["depth"] < 100 and type(c["depth"]) is int for c in configs)
    assert all(c["layers"] in ([[1], 7], [[2, 2], 7]) and 4 < c["shift"] < 6 for c in configs)
    assert np.median([c["rate"] for c in configs[-50:]]) > 0.5


@pytest.mark.parametrize("old_id_returns", [True, False])
def test_restoring_continues_the_same_search(old_id_returns):
    expected = drive(GeneticSearch(MIXED, "score", "min", population=4, seed=1), 20)
    first = GeneticSearch(MIXED, "score", "min", population=4, seed=1)
    configs = drive(first, 5)
    in_flight = first.suggest("old")
    first.save("state")
    second = GeneticSearch()
    second.restore("state")
    if old_id_returns:
        second.on_trial_complete("old", {"score": in_flight["rate"]})
        configs.append(in_flight)
    configs += drive(second, 20 - len(configs), "new")
    assert sorted(map(str, configs)) == sorted(map(str, expected))


def test_it_waits_at_the_barrier_and_finishes_a_small_space():
    searcher = GeneticSearch({"rate": tune.choice([1, 2])}, "score", "min", seed=0)
    assert {searcher.suggest(name)["rate"] for name in "ab"} == {1, 2}
    assert searcher.suggest("c") is None
    searcher.on_trial_complete("a", None, error=True)
    searcher.on_trial_complete("b", {"score": 1})
    assert searcher.suggest("d") == searcher.FINISHED


@pytest.mark.parametrize("domain", [tune.grid_search([1, 2]), tune.sample_from(lambda _: 1)])
def test_domains_without_a_range_are_refused(domain):
    with pytest.raises(InputError, match="cannot"):
        GeneticSearch({"x": domain})
