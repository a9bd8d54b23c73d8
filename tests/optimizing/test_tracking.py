"""A study in MLflow, and the user's own MLflow calls inside trials."""

import subprocess
import sys
from pathlib import Path

import pytest

import searchlab
from searchlab.space import Integer
from tests.optimizing.support import bowl, optimize
from tests.support import plain_environment


def children_of(study, client):
    parent = client.get_run(study.summary["mlflow_run_id"]).info
    query = f"tags.`mlflow.parentRunId` = '{parent.run_id}'"
    found = client.search_runs([parent.experiment_id], query)
    return {int(child.data.tags["entry"].split()[1]): child for child in found}


def training(params):
    trial = searchlab.current_trial()
    for noise in (2, 0, 1):
        trial.report({"loss": bowl(params) + noise, "noise": noise})
    (trial.folder / "model.txt").write_text("weights")


def test_each_child_is_one_candidate_with_its_curve_and_its_files(store, client):
    options = {"metric": "loss", "result": "best", "pruning": False, "tracking_uri": store}
    study = optimize(training, budget=10, **options)
    assert client.get_run(study.summary["mlflow_run_id"]).data.params["space.x"] == "-5 to 5"
    children = children_of(study, client)
    assert len(children) == 10
    for row in study.candidates.itertuples():
        child = children[row.evaluation]
        assert (float(child.data.params["x"]), child.data.metrics["loss"]) == (row.x, row.loss)
        curve = {m.step: m.value for m in client.get_metric_history(child.info.run_id, "loss")}
        assert [curve[step] - row.loss for step in (1, 2, 3)] == pytest.approx([2, 0, 1])
        files = [each.path for each in client.list_artifacts(child.info.run_id)]
        assert files == ["model.txt"] * (row.loss == study.best_value)


def test_an_extended_and_retried_study_has_each_child_once(store, client):
    def objective(params):
        if params["n"] == 3 and Path("outage").exists():
            raise OSError("the store is down")
        return abs(params["n"] - 3)

    space = {"n": Integer(0, 20)}
    options = {"tracking_uri": store, "out": "run", "points_to_evaluate": [{"n": 3}]}
    Path("outage").touch()
    assert (
        children_of(optimize(objective, space, budget=4, **options), client)[1].info.status
        == "FAILED"
    )
    Path("outage").unlink()
    study = optimize(objective, space, budget=7, resume=True, retry_failed=True, **options)
    parent, children = client.get_run(study.summary["mlflow_run_id"]), children_of(study, client)
    assert (parent.data.params["budget"], parent.data.params["best.n"]) == ("7", "3")
    assert sorted(children) == list(range(1, 8))
    assert {child.info.status for child in children.values()} == {"FINISHED"}


def test_the_users_own_calls_reach_the_users_store_and_run_from_a_worker(store):
    script = f"""
import mlflow, searchlab
from searchlab.space import Real

def objective(params):
    with mlflow.start_run(nested=True):
        mlflow.log_metric("mine", params["x"])
    return params["x"]

mlflow.set_tracking_uri({store!r})
mlflow.set_experiment("mine")
with mlflow.start_run() as outer:
    searchlab.optimize(objective, {{"x": Real(0, 1)}}, budget=3, workers=1, tracking_uri="none")
runs = mlflow.search_runs().dropna(subset="metrics.mine")
assert runs["tags.mlflow.parentRunId"].tolist() == [outer.info.run_id] * 3, runs
"""
    done = subprocess.run(
        [sys.executable, "-c", script], env=plain_environment(), capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr[-2000:]
