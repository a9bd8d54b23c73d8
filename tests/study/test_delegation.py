"""A comparison's searches, carried on by workers."""

import os
import signal
from concurrent.futures import ThreadPoolExecutor

import pytest
import ray

from searchlab import InputError
from searchlab.study import delegation
from searchlab.tune import batching, crew
from tests.own_models import Damped, Helped, Underestimated, Unsavable
from tests.support import assert_same_result, wait_for


def test_a_trial_carries_several_generations_and_is_one_child_run(compared, client):
    run = next(run for run in compared.runs if run.folder.name == "site-esn-ga-2")
    candidates, run_id = run.candidates, run.summary["mlflow_run_id"]
    assert candidates.groupby("trial")["generation"].nunique().max() > 1
    parent = client.get_run(run_id)
    children = client.search_runs(
        [parent.info.experiment_id], f"tags.`mlflow.parentRunId` = '{run_id}'"
    )
    assert parent.info.status == "FINISHED"
    assert {child.data.tags["entry"]: child.data.metrics["fitness"] for child in children} == {
        f"trial {trial}": best
        for trial, best in candidates.groupby("trial")["fitness"].min().items()
    }


def test_helpers_share_a_round_and_one_that_dies_costs_nothing(
    compare, search, frame, monkeypatch, tmp_path
):
    monkeypatch.setattr(batching, "FED_BY_THE_DRIVER", 1)
    # One trial for the whole search, so that every other process to sign in is a helper.
    monkeypatch.setattr(batching, "USUAL_BATCH_SECONDS", 600)
    sizes = {"generations": 12, "patience": 0}

    def kill_the_first_helper():
        signed = wait_for(lambda: list(tmp_path.glob("helper.*")))
        os.kill(int(signed[0].suffix[1:]), signal.SIGKILL)

    with ThreadPoolExecutor(1) as thread:
        killed = thread.submit(kill_the_first_helper)
        (run,) = compare(frame, model=Helped(tmp_path), workers=2, **sizes).runs
    killed.result()
    assert_same_result(run, search(frame, **sizes))
    assert run.candidates["trial"].nunique() == 1
    assert run.candidates["worker"].nunique() > 1


def test_a_helper_of_another_version_is_a_clear_error(local_ray):
    with pytest.raises(InputError, match="worker node/7 has 9"):
        crew._answer(ray.put(([], "node/7", "9.9")))


def test_a_round_that_proves_slow_is_handed_back(compare, frame, monkeypatch):
    monkeypatch.setattr(batching, "USUAL_BATCH_SECONDS", 0.2 / delegation.OVERRUN)
    monkeypatch.setattr(batching, "TRIAL_OVERHEAD", 0.001)
    (run,) = compare(frame, model=Underestimated, generations=1, folds=2, workers=1).runs
    assert run.candidates["evaluation"].tolist() == list(range(1, 13))
    assert (run.candidates["trial"] == 1).sum() <= 3


def test_a_candidate_that_kills_its_search_is_singled_out(compare, frame, monkeypatch):
    monkeypatch.setattr(batching, "LONE_DEATHS", 1)
    params = {"fault": "none,die", "memory": 0.5}
    (run,) = compare(frame, model=Damped, searcher="grid", params=params, workers=1).runs
    assert run.best["fault"] == "none"
    assert "worker died" in run.candidates.set_index("fault")["failure"]["die"]


def test_a_model_that_cannot_be_saved_is_still_named_as_bad_input(compare, frame):
    with pytest.raises(InputError, match="holds a set, which cannot be saved"):
        compare(frame, model=Unsavable, generations=1, workers=1)
