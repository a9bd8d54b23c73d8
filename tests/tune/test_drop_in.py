"""What a user of OptunaSearch expects of GeneticSearch."""

import numpy as np
import pytest
from optuna.distributions import CategoricalDistribution, FloatDistribution
from ray import tune

from searchlab import InputError
from searchlab.tune import GeneticSearch

LINE = {"x": tune.uniform(-5, 5)}


def searcher(space=LINE, **options):
    return GeneticSearch(space, **{"metric": "loss", "mode": "min", "seed": 0} | options)


def drive(search, count, name="t"):
    places = []
    for trial in (f"{name}{number}" for number in range(count)):
        places.append(x := search.suggest(trial)["x"])
        search.on_trial_complete(trial, {"loss": (x - 1) ** 2, "size": x})
    return np.array(places)


def by_run(trial):
    trial.suggest_float("x", -5, 5)
    return {"epochs": 3}


@pytest.mark.parametrize(
    "space", [by_run, {"x": FloatDistribution(-5, 5), "k": CategoricalDistribution("ab")}]
)
def test_optunas_kinds_of_space(space):
    search = searcher(space, points_to_evaluate=[{"x": 4.0}])
    places = drive(search, 25)
    assert places[0] == 4 and np.abs(places - 1).min() < 0.05
    search.save("state")
    (again := GeneticSearch()).restore("state")
    assert again.suggest("next") == search.suggest("next")


@pytest.mark.parametrize("space", [LINE, by_run])
def test_evaluated_rewards_are_learnt_and_not_run_again(space):
    known = np.linspace(-5, 5, 9).tolist()
    rewards = [(x - 1) ** 2 for x in known]
    search = searcher(
        space, points_to_evaluate=[{"x": x} for x in known], evaluated_rewards=rewards
    )
    assert drive(search, 1)[0] == pytest.approx(1, abs=0.2)


@pytest.mark.parametrize(("kind", "share"), [({}, 0.6), ({"guided": False}, 0.42)])
def test_several_metrics_and_constraints(kind, share):
    """A fifth of the range is on the feasible front."""
    both = {"metric": ["loss", "size"], "mode": ["min", "max"], "constraints": ["size <= 3"]}
    late = drive(searcher(**both, **kind), 100)[-30:]
    assert ((late > 0.9) & (late <= 3)).mean() > share and np.ptp(late) > 1


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"points_to_evaluate": [{"X": 0.5}]}, "Did you mean 'x'"),
        ({"points_to_evaluate": [{"epochs": 99}]}, "fixes it at 10"),
        ({"evaluated_rewards": [1.0]}, "one result for each"),
        ({"storage": "sqlite:///a.db"}, "GeneticSampler"),
        ({"elite": 3}, "Did you mean 'elites'"),
    ],
)
def test_what_cannot_work_is_refused_by_name(options, message):
    with pytest.raises(InputError, match=message):
        searcher(LINE | {"epochs": 10}, **options)


def test_a_range_narrowed_before_restore_holds():
    drive(old := searcher(), 12)
    old.save("state")
    with pytest.warns(UserWarning, match="another space"):
        (new := searcher({"x": tune.uniform(0.5, 3)})).restore("state")
    assert drive(new, 20, "new").min() >= 0.5


def test_a_metric_that_never_comes_and_a_result_out_of_range_are_named():
    with pytest.warns(UserWarning, match="but not 'error'"):
        drive(searcher(metric="error"), 1)
    (search := searcher()).add_evaluated_point({"x": 9.0}, 0.0)
    with pytest.warns(UserWarning, match="x=9.0 is outside"):
        search.suggest("a")


def test_trials_that_a_scheduler_stopped_do_not_attract_it():
    search, was_stopped = searcher(), []
    for trial in map(str, range(25)):
        distance = (search.suggest(trial)["x"] - 1) ** 2
        for step in range(1, 10 if distance < 4 else 2):
            result = {"loss": 0.02 * distance + 0.1 * step, "training_iteration": step}
            search.on_trial_result(trial, result)
        search.on_trial_complete(trial, result)
        was_stopped.append(distance >= 4)
    assert sum(was_stopped[10:]) <= 4
