"""Extending, retrying, starting points, and watching a search that is still going."""

import argparse
import shutil
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from ray import tune

import searchlab
from searchlab import InputError, SearchFailedError
from searchlab.space import Choice, Integer, Real
from searchlab.strategies.registry import SEARCHERS
from searchlab.support.user_code import loaded
from tests.optimizing.support import SQUARE, bowl, optimize
from tests.support import ROOT, cli


def recorded(calls, stop_at=None):
    def objective(params):
        if len(calls) == stop_at and not Path("resumed").exists():
            raise KeyboardInterrupt
        calls.append((params["x"], params["y"]))
        return bowl(params)

    return objective


@pytest.mark.parametrize("asynchronous", [False, True])
@pytest.mark.parametrize("searcher", SEARCHERS)
def test_a_search_is_resumed_and_then_extended_without_repeating_a_trial(searcher, asynchronous):
    calls = []
    objective = recorded(calls, stop_at=21)
    options = {"searcher": searcher, "asynchronous": asynchronous, "grid_points": 9, "out": "run"}
    with pytest.raises(KeyboardInterrupt):
        optimize(objective, budget=30, **options)
    Path("resumed").touch()
    assert optimize(objective, resume=True, **options).summary["evaluations"] == len(calls) == 30
    study = optimize(objective, budget=50, resume=True, **options)
    assert study.candidates["evaluation"].tolist() == list(range(1, 51))
    assert len(calls) == len(set(calls)) == 50
    assert study.best_value == min(bowl({"x": x, "y": y}) for x, y in calls)
    with pytest.raises(InputError, match="budget was 50 and is now 40"):
        optimize(objective, budget=40, resume=True, **options)


def test_an_extended_search_in_generations_equals_one_that_had_the_budget_at_once():
    optimize(budget=30, out="run")
    extended, whole = optimize(budget=60, out="run", resume=True), optimize(budget=60)
    pd.testing.assert_frame_equal(extended.candidates[["x", "y"]], whole.candidates[["x", "y"]])


def test_a_study_of_format_3_opens_and_is_extended():
    shutil.copytree(ROOT / "tests/fixtures/format_3", "old")
    before = searchlab.Study("old/study")
    table, best = before.candidates, before.best_value
    assert len(table) == 24 and best == table[table["dropped_after"].isna()]["value"].min()
    training, space = loaded("old/tuned.py:training", "old/tuned.py:SPACE")
    after = optimize(training, space, budget=40, out="old/study", resume=True)
    assert after.candidates["x"][:24].tolist() == table["x"].tolist()
    assert len(after.candidates) == 40 and after.best_value <= best


@pytest.mark.parametrize("searcher", ["ga-guided", "grid", "optuna"])
def test_failed_trials_are_run_again_on_request_and_no_others(searcher):
    calls = []

    def objective(params):
        calls.append(params["n"])
        if params["n"] in (3, 5) and Path("outage").exists():
            raise OSError("the store is down")
        return abs(params["n"] - 3)

    space, options = {"n": Integer(0, 7)}, {"searcher": searcher, "grid_points": 8, "out": "run"}
    Path("outage").touch()
    assert optimize(objective, space, **options).best_value == 1
    Path("outage").unlink()
    assert optimize(objective, space, resume=True, **options).summary["failed"] == 2
    study = optimize(objective, space, resume=True, retry_failed=True, **options)
    assert sorted(calls[8:]) == [3, 5] and len(study.candidates) == 8
    assert (study.best, study.summary["failed"]) == ({"n": 3}, 0)


@pytest.mark.parametrize("searcher", SEARCHERS)
def test_given_points_come_first_and_partial_ones_are_filled(searcher):
    space = SQUARE | {"kind": Choice(["a", "b"]), "n": Integer(1, 9, when={"kind": "b"})}
    points = [{"x": 1.0, "y": 0.0}, {"n": 4}]
    study = optimize(bowl, space, points_to_evaluate=points, searcher=searcher, budget=20)
    table = study.candidates
    assert study.best_value == table["value"][0] == 0
    assert table.loc[1, ["kind", "n"]].tolist() == ["b", 4]


def test_a_point_of_a_nested_space():
    space = {"net": {"rate": tune.loguniform(1e-4, 1), "kind": tune.choice("ab")}, "epochs": 3}
    point = {"net": {"rate": 0.5, "kind": "b"}}
    study = optimize(lambda config: 1, space, points_to_evaluate=[point], budget=1)
    assert study.best == point | {"epochs": 3}


@pytest.mark.parametrize(
    ("point", "message"),
    [({"z": 1}, "Unknown parameter"), ({"x": 9}, "not among its values"), ("x=1", "list of")],
)
def test_a_point_outside_the_space_is_refused(point, message):
    with pytest.raises(InputError, match=message):
        optimize(points_to_evaluate=[point])


@pytest.mark.parametrize("progress", [None, True, False])
def test_each_trial_is_printed_as_it_ends_with_the_best_so_far(progress, capsys):
    table = optimize(budget=5, progress=progress).candidates
    lines = capsys.readouterr().err.splitlines()
    assert len(lines) == (0 if progress is False else 5)
    for line, number, best in zip(
        lines, table["evaluation"], table["value"].cummin(), strict=False
    ):
        assert line.startswith(f"Trial {number} gave value=") and f"so far is {best:#.6g}" in line


def test_a_study_and_its_report_can_be_read_while_it_runs():
    seen = []

    def objective(params):
        if searchlab.current_trial().number in (1, 12):
            study = searchlab.Study("run")
            seen.append((len(study.candidates), study.best_value, study.best, repr(study)))
            assert cli("report", "run").exit_code == 0
            assert "not finished" in Path("run/report.html").read_text()
        return bowl(params)

    table = optimize(objective, budget=16, out="run", report=True).candidates
    assert table["failure"].isna().all() and seen[0][:3] == (0, None, None)
    count, value, best, text = seen[1]
    assert (count, value, bowl(best)) == (11, table["value"][:11].min(), value)
    assert "not finished" in text and "not finished" not in Path("run/report.html").read_text()


@pytest.mark.parametrize("asynchronous", [False, True])
def test_a_typo_stops_the_search_and_shows_its_traceback(asynchronous):
    with pytest.raises(SearchFailedError, match=r"(?s)All 8 candidates.*Traceback.*params\[.z.\]"):
        optimize(lambda params: params["z"], asynchronous=asynchronous)


def shifted(by, params):
    return bowl(params) + np.sum(by)


def closure(settings):
    return lambda params: bowl(params) + settings.shift


class Shifted:
    def __init__(self, by):
        self.by = by

    def __call__(self, params):
        return shifted(self.by, params)


@pytest.mark.parametrize(
    "objective_with",
    [
        lambda by: partial(shifted, by),
        lambda by: partial(shifted, np.full(3, by)),
        lambda by: closure(argparse.Namespace(shift=by, started=np.random.random())),
        lambda by: lambda params, by=by: bowl(params) + by,
        Shifted,
    ],
)
def test_a_resume_notices_a_change_in_what_the_objective_reads(objective_with):
    optimize(objective_with(0), budget=4, out="run")
    assert len(optimize(objective_with(0), budget=6, out="run", resume=True).candidates) == 6
    with pytest.raises(InputError, match=r"which the objective \w+ reads, has changed"):
        optimize(objective_with(100), budget=8, out="run", resume=True)
    assert searchlab.Study("run").finished


@pytest.mark.parametrize(
    "changed", [Real(-5, 5, step=0.5), Real(-5, 5.0000001), Real(-5, 5, when={"x": [1.0]})]
)
def test_a_resume_notices_a_changed_step_end_or_condition(changed):
    optimize(budget=4, out="run")
    with pytest.raises(InputError, match=r"y was -5 to 5.*another `out`"):
        optimize(bowl, SQUARE | {"y": changed}, out="run", resume=True)
