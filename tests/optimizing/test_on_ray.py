"""`searchlab.optimize` on real workers."""

import os
import signal
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import numpy as np
import pandas as pd
import psutil
import pytest

import searchlab
from searchlab.space import Choice, Real
from tests.support import command, plain_environment, wait_for

QUIET = {"tracking_uri": "none", "report": False}
SPACE = {"x": Real(-5, 5), "y": Real(-5, 5)}
SAME = ["evaluation", "x", "y", "value", "dropped_after"]


def test_a_closure_that_yields_gives_the_same_result_on_workers(local_ray):
    centre = 1.5

    def training(params, data):
        for epoch in range(1, 9):
            yield (params["x"] - centre) ** 2 + abs(params["y"]) + data.sum() / epoch

    options = {"data": np.ones(3), "budget": 40, "seed": 0} | QUIET
    here, there = (searchlab.optimize(training, SPACE, workers=n, **options) for n in (0, 2))
    pd.testing.assert_frame_equal(here.candidates[SAME], there.candidates[SAME], check_exact=True)
    assert there.candidates["worker"].nunique() <= 2 and there.summary["dropped"] > 10


def test_a_trial_has_the_users_home_folder_and_output_and_may_die(local_ray, capfd):
    def nosy(params):
        if params["fault"] == "die":
            os._exit(1)
        print("from Python")
        os.write(2, b"from compiled code\n")
        return {"value": 1, "home": os.path.expanduser("~"), "folder": os.getcwd()}

    space = {"fault": Choice(("none", "die"))}
    table = searchlab.optimize(nosy, space, workers=2, **QUIET).candidates.set_index("fault")
    assert table.loc["none", ["home", "folder"]].tolist() == [str(Path.home()), os.getcwd()]
    assert "worker died" in table["failure"]["die"]
    printed = capfd.readouterr()
    assert "from Python" in printed.out and "from compiled code" in printed.err


def test_a_free_worker_does_not_wait_for_a_slow_trial(local_ray):
    gate = Path("gate").absolute()

    def objective(params):
        number = searchlab.current_trial().number
        if number == 30:
            gate.touch()
        while number == 1 and not gate.exists():
            time.sleep(0.01)
        time.sleep(0.25)
        return params["x"] ** 2

    study = searchlab.optimize(
        objective, SPACE, workers=2, budget=30, candidate_timeout=99, **QUIET
    )
    assert study.summary["failed"] == 0 and 0 < study.summary["busy_share"] <= 1
    assert study.candidates["worker"].value_counts().tolist() == [29, 1]


def test_a_crash_on_a_worker_names_its_signal(local_ray):
    def objective(params):
        if params["crashes"]:
            os.kill(os.getpid(), signal.SIGSEGV)
        return 1

    space = {"crashes": Choice((True, False))}
    table = searchlab.optimize(objective, space, workers=2, **QUIET).candidates
    assert table["failure"].str.contains("SIGSEGV").equals(table["crashes"])


def test_ray_client_is_refused_with_advice():
    with pytest.raises(searchlab.InputError, match="ray job submit"):
        searchlab.optimize(lambda params: 1, SPACE, address="ray://127.0.0.1:10001", **QUIET)


def test_more_than_ray_has_is_refused(local_ray):
    with pytest.raises(searchlab.InputError, match="A trial needs"):
        searchlab.optimize(lambda params: 1, SPACE, resources={"gpu": 1}, **QUIET)


def test_trials_get_their_processors_and_logical_gpus():
    script = """
import os, pathlib, ray, searchlab, threadpoolctl
from searchlab.support.environment import environment
from searchlab.space import Real
from searchlab.tune.runtime import loopback_only, short_temporary_folder

def seen(params):
    threads = {each["num_threads"] for each in threadpoolctl.threadpool_info()}
    return {"value": 1, "gpu": os.environ["CUDA_VISIBLE_DEVICES"], "threads": max(threads)}

with short_temporary_folder() as folder, loopback_only(pathlib.Path(folder)) as variables:
    with environment(variables):
        ray.init(num_cpus=4, num_gpus=2, include_dashboard=False, _temp_dir=folder)
    options = {"resources": {"cpu": 2, "gpu": 1}, "tracking_uri": "none", "report": False}
    table = searchlab.optimize(seen, {"x": Real(0, 1)}, budget=8, **options).candidates
    ray.shutdown()
assert set(table["gpu"]) <= {"0", "1"} and set(table["threads"]) == {2}, table
"""
    variables = {k: v for k, v in plain_environment().items() if not k.endswith("_NUM_THREADS")}
    done = subprocess.run(
        [sys.executable, "-c", script], env=variables, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr[-2000:]


@pytest.mark.parametrize("kind", ["--seed=0", "--asynchronous"])
def test_after_sigkill_it_resumes_and_repeats_no_finished_trial(kind):
    Path("code").mkdir()
    Path("code/helper.py").write_text("def bowl(x, y):\n    return (x - 1) ** 2 + y**2\n")
    Path("code/mine.py").write_text("""
import os, time
from helper import bowl
from searchlab.space import Real
SPACE = {"x": Real(-5, 5), "y": Real(-5, 5)}
def slow(params):
    time.sleep(0.1 * os.path.exists("slow"))
    print(params["x"], params["y"], file=open("tried", "a"))
    return bowl(**params)
""")
    words = ["optimize", "code/mine.py:slow", "--space", "code/mine.py:SPACE", "--budget=80"]
    words += ["--tracking-uri=none", "--no-report", kind]
    Path("slow").touch()
    first = subprocess.Popen(command(*words, "--out=run", "--workers=2"), env=plain_environment())
    study = searchlab.Study("run")
    wait_for(lambda: first.poll() is not None or len(study.journal.candidates()) >= 20)
    ray = psutil.Process(first.pid).children(recursive=True)
    first.send_signal(signal.SIGKILL)
    for orphan in ray:
        with suppress(psutil.NoSuchProcess):
            orphan.kill()
    first.wait()
    done = len(study.journal.candidates())
    for name in ("slow", "tried"):
        Path(name).unlink()
    subprocess.run(command(*words, "--out=run", "--workers=0", "--resume"), check=True)
    assert 20 <= done < 80 and len(Path("tried").read_text().splitlines()) == 80 - done
    assert study.candidates["evaluation"].tolist() == list(range(1, 81))
    assert not study.candidates.duplicated(["x", "y"]).any()
    if kind == "--seed=0":
        subprocess.run(command(*words, "--out=whole", "--workers=0"), check=True)
        whole = searchlab.Study("whole").candidates
        pd.testing.assert_frame_equal(study.candidates[SAME], whole[SAME])
