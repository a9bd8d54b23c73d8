"""What a trial can do, and that it leaves other trials alone."""

import os
import signal
import subprocess
import sys
import threading
from pathlib import Path

import numpy as np
import optuna
import psutil
import pytest
from ray import tune
from sklearn.linear_model import Ridge

import searchlab
from searchlab.space import Choice, Real
from tests.optimizing.support import bowl, optimize
from tests.support import ROOT, is_running, plain_environment, wait_for

LINE = {"x": Real(1, 2)}


def saving(params):
    folder = searchlab.current_trial().folder
    assert not list(folder.iterdir())
    (folder / "weights").mkdir()
    (folder / "weights/x.txt").write_text(repr(params["x"]))
    return {"value": bowl(params), "y": abs(params["y"] - 2)}


def kept(study):
    folders = (study.folder / "trials").glob("*")
    return {int(each.name): float((each / "weights/x.txt").read_text()) for each in folders}


def xs(table):
    return dict(zip(table["evaluation"], table["x"], strict=True))


def test_the_files_of_the_best_the_front_all_or_none_are_kept():
    best = optimize(saving, metric="value", budget=20)
    assert kept(best) == xs(best.front)
    assert float((best.best_folder / "weights/x.txt").read_text()) == best.best["x"]
    front = optimize(saving, metric=["value", "y"], budget=20)
    assert kept(front) == xs(front.front) and len(kept(front)) > 1
    every = optimize(saving, metric="value", budget=20, keep="all")
    assert kept(every) == xs(every.candidates)
    none = optimize(saving, metric="value", budget=20, keep="none")
    assert not kept(none) and none.best_folder is None
    extended = optimize(saving, metric="value", budget=40, out=best.folder, resume=True)
    assert kept(extended) == xs(extended.front)


def yielding(params):
    yield from (3, params["x"], 5)


def reporting(params):
    for value in (3, params["x"], 5):
        # As a library's callback would, from a thread of its own.
        thread = threading.Thread(target=lambda v=value: searchlab.current_trial().report(v))
        thread.start()
        thread.join()


@pytest.mark.parametrize("objective", [yielding, reporting])
def test_the_result_is_the_last_step_the_best_or_the_mean(objective):
    last, best, mean = (
        optimize(objective, LINE, result=result, budget=4).candidates
        for result in ("last", "best", "mean")
    )
    assert set(last["value"]) == {5} and best["value"].equals(best["x"])
    assert np.allclose(mean["value"], (8 + mean["x"]) / 3)
    assert optimize(objective, LINE, result="best", mode="max", budget=4).best_value == 5


def test_a_returned_value_overrides_the_steps():
    def objective(params):
        yield {"loss": 3, "epochs": 1}
        return {"loss": params["x"]}

    table = optimize(objective, LINE, metric="loss", result="mean", budget=4).candidates
    assert table["loss"].equals(table["x"]) and set(table["epochs"]) == {1}


@pytest.mark.parametrize("error", [searchlab.TrialPruned, optuna.TrialPruned])
@pytest.mark.parametrize("steps", [0, 2])
def test_an_objective_may_prune_itself(error, steps):
    def objective(params):
        for _ in range(steps):
            searchlab.current_trial().report(params["x"])
        if params["x"] < 1.5:
            raise error
        return params["x"]

    study = optimize(objective, LINE, budget=40, pruning=False, report=True)
    table = study.candidates
    assert table["failure"].isna().all() and 1.5 <= study.best_value < 1.6
    assert table["dropped_after"].eq(steps).equals(table["x"] < 1.5)


def test_there_is_no_trial_outside_an_objective():
    with pytest.raises(searchlab.SearchlabError, match="No trial is running"):
        searchlab.current_trial()


@pytest.mark.parametrize("choice", [Choice, tune.choice])
def test_a_trial_cannot_change_the_objects_of_another(choice):
    steps = [("model", Ridge(alpha=7))]

    def objective(params):
        model = params["steps"][0][1]
        before = model.alpha
        model.set_params(alpha=params["x"])
        return before

    study = optimize(objective, LINE | {"steps": choice([steps])}, budget=6)
    assert set(study.candidates["value"]) == {7} and steps[0][1].alpha == 7


def test_a_fresh_process_forgets_and_a_crash_names_its_signal():
    def objective(params):
        sys.leaked = getattr(sys, "leaked", 0) + 1
        if params["signal"] > 0:
            os.kill(os.getpid(), params["signal"])
        return sys.leaked

    space = {"signal": Choice([-1, 0, int(signal.SIGSEGV), int(signal.SIGKILL)])}
    table = optimize(objective, space, fresh_process=True).candidates.set_index("signal")
    assert table["value"][[-1, 0]].tolist() == [1, 1]
    assert "SIGSEGV" in table["failure"][signal.SIGSEGV]
    assert "memory ran out" in table["failure"][signal.SIGKILL]


def with_a_grandchild(params):
    if params["hangs"]:
        subprocess.run("sleep 600 & echo $! > child; wait", shell=True)
    return 1


def the_grandchild():
    return psutil.Process(
        int(wait_for(lambda: Path("child").exists() and Path("child").read_text()))
    )


def test_a_timeout_ends_the_trials_processes_and_no_others():
    with subprocess.Popen(["sleep", "600"]) as bystander:
        try:
            optimize(with_a_grandchild, {"hangs": Choice([True, False])}, candidate_timeout=0.5)
            assert bystander.poll() is None
        finally:
            bystander.kill()
    child = int(Path("child").read_text())
    wait_for(lambda: not (psutil.pid_exists(child) and is_running(psutil.Process(child))), 10)


@pytest.mark.parametrize(
    ("blow", "workers"), [(signal.SIGINT, 0), (signal.SIGKILL, 0), (signal.SIGINT, 1)]
)
def test_ctrl_c_and_a_kill_end_the_trials_processes(blow, workers):
    script = f"""
import sys; sys.path.insert(0, {str(ROOT)!r})
import signal, subprocess
signal.signal(signal.SIGINT, signal.default_int_handler)  # A background job ignores it.
from tests.optimizing.support import optimize
hang = lambda params: subprocess.call("sleep 600 & echo $! > child; wait", shell=True)
optimize(hang, workers={workers})
"""
    search = subprocess.Popen([sys.executable, "-c", script], env=plain_environment())
    child = the_grandchild()
    search.send_signal(blow)
    assert search.wait(60) != 0
    wait_for(lambda: not is_running(child), 20)


def test_the_default_number_of_workers_respects_a_limit_on_processors(monkeypatch):
    from searchlab.tune.runtime import usable_processors

    monkeypatch.setattr(os, "cpu_count", lambda: 64)
    assert usable_processors() <= len(os.sched_getaffinity(0))
