import math

import numpy as np
import pytest
from ray import tune
from ray.tune.schedulers import ASHAScheduler
from ray.tune.search.optuna import OptunaSearch

from searchlab import InputError
from searchlab.support.environment import environment
from searchlab.tune import GeneticSearch

MIXED = {
    "rate": tune.loguniform(1e-4, 1),
    "net": {"units": tune.randint(2, 6), "drop": tune.quniform(0, 0.5, 0.1), "fixed": "yes"},
    "batch": tune.qrandint(8, 64, 8),
    "depth": tune.lograndint(1, 100),
    "layers": [tune.choice([[1], [2, 2]]), 7],
    "shift": tune.randn(5, 0.1),
}


def fit(trainable, space, searcher, samples, folder, mode="min", callbacks=None, **more):
    config = tune.TuneConfig(
        search_alg=searcher,
        metric="score",
        mode=mode,
        num_samples=samples,
        reuse_actors=True,
        **more,
    )
    run = tune.RunConfig(
        name="job",
        callbacks=callbacks,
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
    options = {"searcher": GeneticSearch(seed=0), "max_concurrent_trials": 1}
    genetic = fit(trainable_of(objective), space, samples=60, folder=tmp_path, **options)
    draws = np.random.default_rng(0).uniform(-5, 5, (25, 60, len(space)))
    random = [min(objective(dict(zip(space, x, strict=True))) for x in each) for each in draws]
    assert len(genetic) == 60
    assert genetic.get_best_result().metrics["score"] < np.median(random)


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


KINDS = pytest.mark.parametrize(
    "kind", [{}, {"population": 4}, {"guided": False}], ids=["guided", "generations", "plain"]
)


@KINDS
def test_restoring_continues_the_same_search(kind):
    expected = drive(GeneticSearch(MIXED, "score", "min", seed=1, **kind), 24)
    first = GeneticSearch(MIXED, "score", "min", seed=1, **kind)
    configs = [*drive(first, 5), first.suggest("old")]
    first.save("state")
    second = GeneticSearch()
    second.restore("state")
    second.on_trial_complete("old", {"score": configs[-1]["rate"]})
    assert configs + drive(second, 18, "new") == expected


@KINDS
def test_a_trial_in_flight_at_a_restore_is_neither_repeated_nor_awaited(kind):
    first = GeneticSearch(MIXED, "score", "min", seed=1, **kind)
    configs = [*drive(first, 5), first.suggest("old")]
    first.save("state")
    second = GeneticSearch()
    second.restore("state")
    assert len(set(map(str, configs + drive(second, 40, "new")))) == 46


def test_a_restored_tuner_runs_no_configuration_twice(local_ray, tmp_path):
    class Interrupt(tune.Callback):
        def on_trial_start(self, iteration, trials, trial, **info):
            if len(trials) >= 4 and not (tmp_path / "interrupted").exists():
                (tmp_path / "interrupted").touch()
                raise RuntimeError("the driver dies")

    trainable, space = trainable_of(lambda config: config["x"]), {"x": tune.uniform(0, 1)}
    searcher = GeneticSearch(seed=0)
    with pytest.raises((RuntimeError, tune.TuneError), match="driver dies"):
        fit(
            trainable,
            space,
            searcher,
            8,
            tmp_path,
            callbacks=[Interrupt()],
            max_concurrent_trials=2,
        )
    results = tune.Tuner.restore(str(tmp_path / "job"), trainable).fit()
    assert len({result.config["x"] for result in results}) == len(results) == 8


@KINDS
def test_it_tries_every_point_of_a_finite_space_before_it_finishes(kind):
    space = {"rate": tune.randint(0, 10), "depth": tune.lograndint(1, 11)}
    searcher = GeneticSearch(space, "score", "min", seed=0, **kind)
    assert len(set(map(str, drive(searcher, 100)))) == 100
    assert searcher.suggest("one more") == searcher.FINISHED


def test_generations_wait_for_their_slowest_trial_and_the_default_does_not():
    waiting, eager = (GeneticSearch(MIXED, "score", "min", population=n) for n in (4, None))
    for searcher in (waiting, eager):
        searcher.suggest("slow")
        drive(searcher, 3)
    assert waiting.suggest("next") is None
    assert len(set(map(str, drive(eager, 40, "more")))) == 40
    waiting.on_trial_complete("slow", None, error=True)
    assert "rate" in waiting.suggest("next")


def test_in_generations_the_order_of_results_does_not_matter():
    def configs(order):
        searcher, found = GeneticSearch(MIXED, "score", "min", population=8, seed=0), []
        for _ in range(4):
            found += (live := [searcher.suggest(str(k)) for k in range(8)])
            for k in order:
                searcher.on_trial_complete(str(k), {"score": round(live[k]["rate"], 2)})
        return found

    assert configs(range(8)) == configs(range(7, -1, -1))


def test_a_setting_of_the_plain_algorithm_selects_it():
    searcher = GeneticSearch(MIXED, "score", "min", population=4, generations=2, elites=1, seed=0)
    drive(searcher, 4)
    # One elite is kept, so the second and last generation has three children at most.
    children = [searcher.suggest(f"child{number}") for number in range(3)]
    for number in range(3):
        searcher.on_trial_complete(f"child{number}", {"score": 1.0})
    assert isinstance(children[0], dict) and searcher.suggest("last") == searcher.FINISHED
    with pytest.raises(InputError, match="plain algorithm alone"):
        GeneticSearch(guided=True, elites=1)


@KINDS
def test_domains_inside_a_choice_are_searched(kind):
    deep = {
        "kind": "deep",
        "sizes": (tune.randint(1, 9), 4),
        "how": tune.choice(["a", tune.uniform(0, 1)]),
    }
    space = {"rate": tune.uniform(0, 1), "net": tune.choice([{"kind": "flat"}, deep])}
    start = {"net": {"kind": "deep", "sizes": (7, 4), "how": 0.25}}
    configs = drive(
        GeneticSearch(space, "score", "min", points_to_evaluate=[start], seed=0, **kind), 40
    )
    assert configs[0]["net"] == start["net"]
    nets = [config["net"] for config in configs if config["net"] != {"kind": "flat"}]
    assert len({net["sizes"] for net in nets}) > 2
    assert all(
        net["sizes"][0] in range(1, 9) and (net["how"] == "a" or 0 <= net["how"] <= 1)
        for net in nets
    )


def test_a_second_space_is_declined_as_optunas_searcher_does():
    for searcher in (
        GeneticSearch(MIXED, "score", "min"),
        OptunaSearch({"x": tune.uniform(0, 1)}, "score", "min"),
    ):
        assert not searcher.set_search_properties("score", "min", {"other": tune.uniform(0, 1)})
    assert GeneticSearch(MIXED).set_search_properties("score", "min", {"constant": 1})


@KINDS
def test_added_points_are_learnt_from_and_not_suggested(kind):
    searcher = GeneticSearch({"rate": tune.randint(0, 60)}, "score", "max", seed=0, **kind)
    for rate in range(0, 60, 2):
        searcher.add_evaluated_point({"rate": rate}, -abs(rate - 41), error=rate == 0)
    rates = [config["rate"] for config in drive(searcher, 30)]
    assert sorted(rates) == list(range(1, 60, 2))
    assert "guided" in kind or rates[0] == 41


def test_it_works_under_asha(local_ray, tmp_path):
    class Learning(tune.Trainable):
        def step(self):
            return {"score": abs(self.config["x"] - 0.3) + 1 / (1 + self.iteration)}

        def reset_config(self, new_config):
            return True

    options = {"scheduler": ASHAScheduler(max_t=4, reduction_factor=2), "max_concurrent_trials": 2}
    results = fit(
        Learning, {"x": tune.uniform(0, 1)}, GeneticSearch(seed=0), 30, tmp_path, **options
    )
    lengths = [result.metrics["training_iteration"] for result in results]
    assert (len(lengths), min(lengths), max(lengths)) == (30, 1, 4)
    assert abs(results.get_best_result().config["x"] - 0.3) < 0.05


@pytest.mark.parametrize("domain", [tune.grid_search([1, 2]), tune.sample_from(lambda _: 1)])
def test_domains_without_a_range_are_refused(domain):
    with pytest.raises(InputError, match="cannot"):
        GeneticSearch({"x": domain})
