"""Whole commands in processes of their own: what they touch, and what happens when they die."""

import json
import os
import re
import shutil
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path

import psutil
import pytest

from searchlab.tracking.store import Store
from searchlab.wind.folders.runs import Run
from tests.own_models import Gated
from tests.support import (
    OWN_MODELS,
    ROOT,
    assert_same_result,
    command,
    end_tree,
    is_running,
    leaders_of,
    plain_environment,
    wait_for,
)

SLOW = {"model": f"{OWN_MODELS}:SlowEsn", "horizon": "1,6", "population": 30, "generations": 5}
LOOPBACK = {"127.0.0.1", "::1", "::ffff:127.0.0.1"}


@pytest.fixture(scope="module")
def undisturbed(search, csv):
    return search(csv, **SLOW | {"model": "esn"})


@pytest.fixture
def start(csv):
    processes = []

    def started(out, *more):
        options = [f"--{name}={value}" for name, value in SLOW.items()]
        arguments = command("search", csv, *options, "--no-report", "--out", out, *more)
        process = subprocess.Popen(
            arguments,
            env=plain_environment(),
            stderr=subprocess.PIPE,
            text=True,
            start_new_session=True,
        )
        processes.append(process)
        return process

    yield started
    for process in processes:
        if process.poll() is None:
            end_tree(process)


def trials(folder):
    return [record for record, _ in Run(folder).journal.read() if record["kind"] == "trial"]


def test_ctrl_c_then_sigkill_then_resume(start, undisturbed, store):
    places = "run", f"--tracking-uri={store}", "--experiment=interrupted"

    def strike(process, generation, blow):
        wait_for(lambda: any(trial["generation"] >= generation for trial in trials("run")))
        ray = psutil.Process(process.pid).children(recursive=True)
        assert len(ray) > 2
        blow(process.pid)
        process.wait(60)
        return ray

    first = start(*places)
    ray = strike(first, 2, lambda pid: os.killpg(pid, signal.SIGINT))
    wait_for(lambda: not any(map(is_running, ray)), 20)
    assert first.returncode == 130
    assert "Traceback" not in (errors := first.stderr.read()) and "--resume" in errors
    client, experiment = Store(store).open("interrupted")
    (run_id,) = json.loads(Path("run/mlflow.json").read_text())["run_ids"]
    assert client.get_run(run_id).info.status == "KILLED"

    ray = strike(
        start(*places, "--resume", "--workers=1"), 4, lambda pid: os.kill(pid, signal.SIGKILL)
    )
    # Ray's agents would take over a minute to notice that they are orphans.
    for orphan in ray:
        with suppress(psutil.NoSuchProcess):
            orphan.kill()
    assert not Run("run").finished
    before = trials("run")
    assert start(*places, "--resume").wait(300) == 0

    assert_same_result(Run("run"), undisturbed)
    assert trials("run")[: len(before)] == before
    assert Run("run").candidates["evaluation"].is_unique
    assert Run("run").summary["mlflow_run_id"] == run_id
    runs = client.search_runs([experiment])
    assert len(runs) == 1 + len(leaders_of(Run("run")))
    assert "RUNNING" not in {run.info.status for run in runs}
    assert [m.step for m in client.get_metric_history(run_id, "best_fitness")] == [1, 2, 3, 4, 5]


def test_a_killed_worker_costs_a_retry(local_ray, search, csv, undisturbed, tmp_path):
    gate = tmp_path / "gate"
    gate.touch()

    def kill_one():
        try:
            os.kill(
                int(wait_for(lambda: list(tmp_path.glob("gate.*")))[0].suffix[1:]), signal.SIGKILL
            )
        finally:
            gate.unlink()

    with ThreadPoolExecutor(1) as thread:
        killed = thread.submit(kill_one)
        run = search(csv, **SLOW | {"model": Gated(gate)}, workers=2)
    killed.result()
    assert_same_result(run, undisturbed)
    assert run.summary["failed"] == undisturbed.summary["failed"]


def test_two_searches_start_together_on_one_fresh_store(start):
    processes = [start(out, "--generations=1", "--workers=1") for out in ("a", "b")]
    assert [process.wait(300) for process in processes] == [0, 0]
    client, _ = Store().open("searchlab")
    assert {client.get_run(Run(out).summary["mlflow_run_id"]).info.status for out in "ab"} == {
        "FINISHED"
    }


def test_the_main_job_touches_loopback_alone(tmp_path):
    isolate = ["unshare", "--net"] if os.geteuid() == 0 else ["unshare", "--net", "--map-root-user"]
    if not all(map(shutil.which, ("strace", "unshare", "ip"))) or subprocess.call(
        [*isolate, "true"]
    ):
        assert not os.environ.get("CI"), "CI must have strace, ip and network namespaces"
        pytest.skip("it needs strace, ip and a network namespace")
    home, long_temp = tmp_path / "home", tmp_path / ("t" * 90)
    home.mkdir()
    long_temp.mkdir()
    trace = [
        "strace",
        "-f",
        "--seccomp-bpf",
        "-o",
        "trace",
        "-e",
        "trace=connect,bind,sendto,sendmsg",
    ]
    job = [
        sys.executable,
        ROOT / "experiments" / "gaf_rcdesign.py",
        "--population=8",
        "--generations=2",
    ]
    result = subprocess.run(
        [*isolate, "sh", "-c", 'ip link set lo up && exec "$@"', "sh", *trace, *job],
        env=plain_environment() | {"HOME": str(home), "TMPDIR": str(long_temp)},
        capture_output=True,
        text=True,
        timeout=300,
    )
    assert result.returncode == 0, result.stderr
    for phrase in (
        "Winner",
        "24 h",
        "Persistence",
        "Nielsen",
        "report.html",
        "searchlab ui, then http",
    ):
        assert phrase in result.stdout
    assert "best fitness" in result.stderr
    calls = re.findall(r'(?:inet_addr\(|inet_pton\(AF_INET6, )"([^"]+)"', Path("trace").read_text())
    assert calls
    assert set(calls) <= LOOPBACK
    assert not list(home.glob("*ray*"))


def test_the_caller_is_left_as_it_was_and_without_workers_ray_is_never_imported(csv, store):
    script = f"""
import os, sys, psutil, searchlab

def search(**options):
    before = dict(os.environ)
    searchlab.search({str(csv)!r}, horizon=1, tracking_uri={store!r}, **options)
    changed = {{k for k in {{*before, *os.environ}} if before.get(k) != os.environ.get(k)}}
    assert not changed, changed

search(model="esn", budget=4, workers=0)
assert "ray" not in sys.modules
import ray
for _ in range(2):
    search(model="persistence", workers=1, report=False)
assert not ray.is_initialized()
alive = psutil.wait_procs(psutil.Process().children(recursive=True), 20)[1]
assert not alive, alive
"""
    result = subprocess.run(
        [sys.executable, "-c", script], env=plain_environment(), capture_output=True, text=True
    )
    assert result.returncode == 0, result.stderr
