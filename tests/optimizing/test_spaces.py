"""The spaces that users write: what is taken as meant, what is refused, and constraints."""

from pathlib import Path

import numpy as np
import pytest
from ray import tune
from scipy import stats

from searchlab import InputError
from searchlab.space import Choice, Integer, Real
from searchlab.space.distributions import as_distributed
from searchlab.strategies.registry import SEARCHERS
from tests.optimizing.support import SQUARE, bowl, optimize

KIND = {"kind": Choice(["poly", "rbf"])}


@pytest.mark.parametrize("options", [np.arange(2, 5), range(2, 5), {4, 3, 2}, iter([2, 3, 4])])
def test_any_collection_serves_as_choices(options):
    study = optimize(lambda params: params["n"], {"n": Choice(options)})
    assert sorted(study.candidates["n"]) == [2, 3, 4] and type(study.best["n"]) is int


@pytest.mark.parametrize(
    "distribution",
    [
        *(stats.loguniform(1e-4, 1), stats.uniform(2, 3), stats.norm(5, 2), stats.expon(scale=3)),
        *(stats.randint(2, 9), stats.poisson(4), stats.beta(2, 5)),
    ],
)
def test_a_scipy_distribution_is_drawn_as_scipy_draws_it(distribution):
    levels = (np.arange(101) + 0.5) / 101
    drawn = list(map(as_distributed(distribution).from_unit, levels))
    assert np.allclose(drawn, distribution.ppf(levels))


def test_a_space_of_scikit_learn_is_searched():
    space = {"x": stats.norm(0, 3), "y": stats.poisson(2), "kind": ["a", "b"], "fixed": 1}
    study = optimize(lambda params: bowl(params) + (params["kind"] == "a"), space, budget=60)
    assert study.best == {"x": pytest.approx(1, abs=0.2), "y": 0, "kind": "b", "fixed": 1}


@pytest.mark.parametrize(
    ("space", "message"),
    [
        (lambda: KIND | {"x": Real(0, 1, when={"kind": ["ploy"]})}, "would never be used"),
        (lambda: {"n": Integer(1, 3), "x": Real(0, 1, when={"n": [4]})}, "would never be used"),
        (
            lambda: (
                KIND
                | {"n": Integer(1, 3, when={"kind": "poly"})}
                | {"x": Real(0, 1, when={"n": 2, "kind": "rbf"})}
            ),
            "exclude each other",
        ),
        (lambda: {"n": Integer(0.5, 3.5)}, "must be whole"),
        (lambda: {"x": Real(0, 1, step=-1)}, "step must be above 0"),
        (lambda: {"x": Real("0", "1")}, "two numbers"),
        (lambda: {"x": stats.norm}, "have its arguments"),
    ],
)
def test_a_mistake_in_the_space_is_refused_before_any_trial(space, message):
    with pytest.raises(InputError, match=message):
        optimize(lambda params: 1, space())
    assert not list(Path().iterdir())


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"n_trials": 5}, "`budget`"),
        ({"direction": "maximize"}, "`mode`"),
        ({"n_jobs": 2}, "`workers`"),
        ({"timeout": 60}, "`time_limit`.*`candidate_timeout`"),
        ({"candidate_timeout": -1}, "^`candidate_timeout` must be"),
        ({"address": "auto"}, "^`workers=0` runs without Ray.*`address`"),
        ({"progress": "yes"}, "True, False or a Progress"),
    ],
)
def test_errors_name_the_argument_to_use(options, message):
    with pytest.raises(InputError, match=message):
        optimize(**options)


@pytest.mark.parametrize("asynchronous", [False, True])
@pytest.mark.parametrize("searcher", SEARCHERS)
def test_no_searcher_spends_a_trial_on_forbidden_parameters(searcher, asynchronous):
    constraints = ["x + y <= -1", lambda params: params["y"] > -4]
    options = {"searcher": searcher, "asynchronous": asynchronous, "grid_points": 21}
    table = optimize(constraints=constraints, budget=60, **options).candidates
    assert len(table) == 60 and table.eval("x + y <= -1 and y > -4").all()


def test_the_optimum_on_a_constraints_border_is_found():
    """The nearest point to (1, 0) with x + y <= -1 is (0, -1)."""
    assert optimize(constraints="x + y <= -1", budget=80).best_value == pytest.approx(2, abs=0.02)


def test_constraints_on_parameters_and_on_metrics_go_together():
    def objective(params):
        return {"loss": bowl(params), "size": params["y"] + 5}

    constraints = "max(x, y) <= 0, x >= -3, size <= 4"
    study = optimize(objective, metric="loss", constraints=constraints, budget=80)
    assert study.candidates.eval("-3 <= x <= 0 and y <= 0").all()
    assert study.best == pytest.approx({"x": 0, "y": -1}, abs=0.15) and study.best["y"] <= -1


def test_a_bound_on_a_metric_that_has_a_parameters_name_stays_one():
    def objective(params):
        return {"loss": (params["size"] - 20) ** 2, "size": params["size"] / 10}

    options = {"metric": "loss", "constraints": "size <= 3", "budget": 60}
    assert optimize(objective, {"size": Real(1, 64)}, **options).best_value < 0.1


def test_a_constraint_sees_a_nested_spaces_values_and_skips_inactive_parameters():
    space = {"heads": tune.choice([3, 4, 8]), "width": tune.choice([8, 12])}
    table = optimize(lambda config: 1, space, constraints="width % heads == 0").candidates
    assert sorted(zip(table["heads"], table["width"], strict=True)) == [
        (3, 12),
        (4, 8),
        (4, 12),
        (8, 8),
    ]
    space = KIND | {"degree": Integer(1, 5, when={"kind": "poly"})}
    assert len(optimize(lambda params: 1, space, constraints="degree <= 2").candidates) == 3


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"constraints": "x + y > 11"}, "allow none of the space"),
        ({"constraints": ["x >= 2", "x <= 1"]}, "allow none of the space"),
        ({"constraints": "x + z <= 1"}, "Unknown parameter in 'x \\+ z <= 1': 'z'"),
        ({"constraints": "x.real + y <= 1"}, "Write a constraint on parameters"),
        ({"constraints": lambda params: params["z"]}, "A constraint raised KeyError"),
        ({"constraints": "x + 1 < 0", "points_to_evaluate": [{"x": 3}]}, "breaks the constraints"),
    ],
)
def test_constraints_that_cannot_be_kept_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        optimize(bowl, SQUARE, **options)
    assert not list(Path().iterdir())
