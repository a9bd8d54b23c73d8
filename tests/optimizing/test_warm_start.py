"""A search that begins with the trials of an earlier one."""

import shutil

import numpy as np
import pytest

import searchlab
from searchlab.space import Real
from searchlab.strategies.registry import SEARCHERS
from tests.optimizing.support import SQUARE, bowl, optimize


def points(study):
    return set(zip(study.candidates["x"], study.candidates["y"], strict=True))


@pytest.mark.parametrize("searcher", SEARCHERS)
def test_every_earlier_trial_counts_and_none_runs_again(searcher):
    options = {"searcher": searcher, "grid_points": 9, "budget": 30}
    first = optimize(**options)
    second = optimize(warm_start=first, **options)
    assert len(second.candidates) == 30 and not points(first) & points(second)
    assert second.best_value == min(first.best_value, second.candidates["value"].min())
    assert len(optimize(warm_start=second, **options).journal.inherited()) == 60


def test_it_goes_on_from_all_that_was_learnt():
    """Eight more trials after sixty random ones, against eight after only the best four of them."""
    found = []
    for seed in range(5):
        first = optimize(searcher="random", budget=60, seed=seed)
        best_four = first.candidates.nsmallest(4, "value")[["x", "y"]].to_dict("records")
        warm = optimize(warm_start=first, budget=8, seed=seed)
        found.append(
            [warm.best_value, optimize(points_to_evaluate=best_four, budget=12).best_value]
        )
    warm, cold = np.median(found, axis=0)
    assert warm < cold


def test_the_values_of_another_objective_only_say_where_to_begin(caplog):
    first = optimize(budget=60)
    second = optimize(lambda params: bowl(params) + 100, warm_start=first, budget=8)
    assert 100 <= second.best_value < 100.1 and not points(first) & points(second)
    assert "only decide where this search begins" in caplog.text


def test_an_earlier_trial_outside_the_new_space_cannot_win():
    study = optimize(bowl, SQUARE | {"x": Real(2, 5)}, warm_start=optimize(budget=40), budget=8)
    assert study.best["x"] >= 2 and study.best_value == bowl(study.best)


def saving(params):
    (searchlab.current_trial().folder / "x.txt").write_text(repr(params["x"]))
    return bowl(params)


def test_an_earlier_winner_brings_its_files_and_its_report_opens(store):
    first = optimize(saving, points_to_evaluate=[{"x": 1, "y": 0}], budget=9)
    second = optimize(saving, warm_start=first, budget=4, report=True, tracking_uri=store)
    shutil.rmtree(first.folder)
    assert second.best == {"x": 1, "y": 0} and (second.best_folder / "x.txt").read_text() == "1.0"
    assert (second.folder / "report.html").exists() and second.summary["mlflow_run_id"]
    again = optimize(saving, warm_start=first, budget=6, out=second.folder, resume=True)
    assert len(again.candidates) == 6 and again.best_value == 0
