"""Data and helpers that tests share."""

import os
import socket
import subprocess
import sys
import time
import urllib.request
from contextlib import contextmanager, suppress
from pathlib import Path

import numpy as np
import pandas as pd
import psutil
import pytest
from click.testing import CliRunner

from searchlab.cli.main import main
from searchlab.space import Candidate
from searchlab.tracking.store import NO_OUTSIDE_CONTACT
from searchlab.wind.data.fleet_reader import read_fleet
from searchlab.wind.models.registry import resolve_family
from searchlab.wind.search.finishing import Finish
from searchlab.wind.search.objective import WindObjective
from searchlab.wind.search.settings import split_options

ROOT = Path(__file__).parents[1]
SHARED = ROOT.parent / "shared" / "data"
OWN_MODELS = ROOT / "tests" / "own_models.py"
needs_shared_data = pytest.mark.skipif(not SHARED.is_dir(), reason="the real series are not here")


def wind(hours=900, seed=0):
    """A daily cycle with slow weather on top, and covariates that carry some of it."""
    rng = np.random.default_rng(seed)
    weather = np.zeros(hours)
    for hour in range(1, hours):
        weather[hour] = 0.9 * weather[hour - 1] + 0.35 * rng.standard_normal()
    day = np.sin(2 * np.pi * np.arange(hours) / 24)
    return pd.DataFrame(
        {
            "wind_speed": (6 + 2 * day + weather).clip(0).round(2),
            "wind_direction": (350 + 30 * day + 5 * rng.standard_normal(hours)).round() % 360,
            "temperature": (25 + 3 * np.roll(day, 2) + rng.standard_normal(hours)).round(1),
            "u100": (weather + 0.2 * rng.standard_normal(hours)).round(2) + 4,
            "v100": rng.standard_normal(hours).round(2),
        },
        index=pd.date_range("2024-01-01", periods=hours, freq="h", name="time"),
    )


def fleet(hours=1200, names=("west", "middle", "east"), sizes=(1, 1, 1), seed=0):
    """A long table of sites in a row. The same weather reaches each three hours after the last."""
    rng, air = np.random.default_rng(seed), wind(hours + 3 * len(names), seed)["wind_speed"]
    speeds = {
        name: size * (air.shift(3 * place) + 0.1 * rng.standard_normal(len(air))).clip(0)
        for place, (name, size) in enumerate(zip(names, sizes, strict=True))
    }
    wide = pd.DataFrame(speeds).iloc[-hours:].round(3)
    return wide.reset_index().melt("time", var_name="farm", value_name="wind_speed")


def farms_and_runs(days=60, names=("a", "b"), leads=range(1, 25), seed=0):
    """Hourly power from 0 to 1, and runs every 12 h whose error grows with the lead."""
    rng, hours = np.random.default_rng(seed), 24 * days
    times, power, runs = pd.date_range("2024-01-01", periods=hours + 99, freq="h"), [], []
    air = 7 + 3 * (wind(len(times), seed)["wind_speed"] - 6).to_numpy() / 1.6
    for name in names:
        speed = np.abs(air + 0.3 * rng.standard_normal(len(times)))
        output = (((speed - 4) / 6).clip(0, 1) ** 1.5).round(3)
        power.append(pd.DataFrame({"time": times, "farm": name, "power": output})[:hours])
        issued, lead = (
            each.ravel() for each in np.meshgrid(range(0, hours, 12), leads, indexing="ij")
        )
        forecast = np.abs(air[issued + lead] + (0.4 + lead / 40) * rng.standard_normal(len(lead)))
        runs.append(
            pd.DataFrame(
                {"issued": times[issued], "farm": name, "lead": lead, "ws": forecast.round(2)}
            )
        )
    return pd.concat(power, ignore_index=True), pd.concat(runs, ignore_index=True)


RUNS = {"site": "farm", "issued": "issued", "lead": "lead"}


def with_gaps(frame, seed=0):
    frame = frame.copy()
    frame.loc[np.random.default_rng(seed).random(len(frame)) < 0.04, "wind_speed"] = np.nan
    frame.iloc[len(frame) // 3 : len(frame) // 3 + 80] = np.nan
    return frame


def problem_of(frame, model="esn", **options):
    reading, settings, _ = split_options({"horizon": "1,6"} | options)
    return WindObjective.of(read_fleet(frame, **reading), resolve_family(model), settings)


def site_of(problem):
    return problem.training.data.sites[0]


def folds_of(problem):
    return problem.training.folds.sites[0]


def fitted(problem, **params):
    """The winner, had the search chosen these parameters and middle values for the rest."""
    family = problem.fleet_family
    candidate = family.space.nearest(
        Candidate({**next(iter(family.starting_points), {}), **params})
    )
    return Finish([candidate], [None], 1, 1).run(problem)


def cli(*arguments):
    """The command, in this process."""
    return CliRunner().invoke(main, [str(each) for each in arguments], catch_exceptions=False)


def command(*arguments):
    return [sys.executable, "-m", "searchlab", *map(str, arguments)]


def plain_environment():
    """As a user has it: no test cluster's settings, and no CI flag to silence MLflow for us."""
    ours = ("RAY_", "MLFLOW_", "_MLFLOW", "TUNE_", "PYTEST_", "PYTHONBREAKPOINT")
    return {k: v for k, v in os.environ.items() if k != "CI" and not k.startswith(ours)}


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as server:
        return server.getsockname()[1]


def wait_for(condition, seconds=300):
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.02)
    return result


def is_running(process):
    try:
        return process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def end_tree(process):
    with suppress(psutil.NoSuchProcess):
        for each in [*psutil.Process(process.pid).children(recursive=True), process]:
            with suppress(psutil.NoSuchProcess):
                each.kill()
    process.wait()


@contextmanager
def serving(arguments, url, cwd):
    """A server on loopback, from when it answers at `url`."""
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    lean = {"PATH": path, "MLFLOW_SERVER_ENABLE_JOB_EXECUTION": "false"}
    log = Path(cwd) / "server.log"
    with log.open("w") as output:
        variables = plain_environment() | NO_OUTSIDE_CONTACT | lean
        process = subprocess.Popen(arguments, cwd=cwd, env=variables, stdout=output, stderr=output)

    def answers():
        assert process.poll() is None, log.read_text()
        with suppress(OSError):
            return urllib.request.urlopen(url, timeout=5).status == 200
        return False

    try:
        wait_for(answers)
        yield process
    finally:
        end_tree(process)


def assert_same_result(run, other):
    assert run.best == other.best
    assert run.fitness == other.fitness
    assert run.summary["evaluations"] == other.summary["evaluations"]
    pd.testing.assert_frame_equal(run.predictions, other.predictions, check_exact=True)


QUIET = {"workers": 0, "tracking_uri": "none", "report": False}
PLAIN_LINEAR = {
    "budget": 1,
    "folds": 3,
    "params": {"learner": "linear", "reservoir": False, "random_layer": False, "loss": "squared"},
}


def leaders_of(run):
    """The fitness of each candidate that MLflow should list: it led, or it took a second."""
    leaders, best = {}, float("inf")
    for record, _ in run.journal.read():
        for row in record.get("candidates", ()):
            fitness = row["metrics"].get("fitness")
            leads = fitness is not None and "dropped_after" not in row and fitness < best
            best = fitness if leads else best
            if leads or row["seconds"] >= 1:
                leaders[f"candidate {row['evaluation']}"] = fitness
    return leaders
