"""Spaces, limits and folders that are unusual but allowed."""

import subprocess
import sys
import time
from pathlib import Path

import numba
import numpy as np
import pytest
from sklearn.neural_network import MLPRegressor

from searchlab.execution.deadline import TimedOut, deadline
from searchlab.space import Choice, Integer, Real, Space
from searchlab.wind import compiling
from searchlab.wind.models import Family, regressor_family
from tests.support import cli, plain_environment, wind


def test_tuples_are_choices_like_any_other(search):
    sizes = [(2,), (2, 2)]
    family = regressor_family(MLPRegressor(max_iter=3), {"hidden_layer_sizes": Choice(sizes)})
    run = search(wind(600), model=family, horizon=1, budget=4, folds=2, report=True)
    assert set(run.candidates["hidden_layer_sizes"]) == set(map(str, sizes))
    assert run.load(family).candidates[0].params["hidden_layer_sizes"] in sizes
    assert (run.folder / "report.html").exists()


class Unusual(Family):
    name = "unusual"
    space = Space(
        {
            "seconds": Real(1, 9, log=True, step=1),
            "evaluation": Integer(100, 200),
            "generation": Choice((np.mean, np.median)),
        }
    )

    def fit(self, candidate, data, rows):
        return {}

    def predict(self, candidate, state, data):
        level = candidate.params["generation"]([0, 0, 0.03 * candidate.params["seconds"]])
        return np.repeat(data.values[:, None] + level, len(data.horizons), axis=1)


@pytest.mark.parametrize("searcher", ["optuna", "random", "ga-guided", "ga"])
def test_any_names_values_and_ranges(search, searcher, store):
    options = {"searcher": searcher, "tracking_uri": store, "population": 4, "budget": 100}
    run = search(wind(600), model=Unusual, generations=2, **options)
    table = run.candidates
    assert table["generation"].max() == 2 and run.summary["stopped_by"] == "the generation limit"
    assert table["evaluation"].tolist() == list(range(1, len(table) + 1))
    assert table["param_evaluation"].min() >= 100 and set(table["param_seconds"]) <= set(range(10))
    assert run.load(Unusual).candidates[0].params["generation"] in (np.mean, np.median)
    assert len(run.load(Unusual).forecast(wind(600))) == 2


def test_compiling_does_not_count_against_a_timeout():
    def slow_to_compile():
        pass

    @numba.extending.overload(slow_to_compile)
    def _():
        time.sleep(1)
        return lambda: 1

    compiling.compiled_on_first_use(lambda: 0)()
    with deadline(0.5):
        assert numba.njit(lambda: slow_to_compile())() == 1
    with pytest.raises(TimedOut), deadline(0.01):
        time.sleep(60)


def test_send_follows_no_link_out_of_the_folder(search, store, client):
    run = search(wind(600), model="nielsen")
    Path("private").mkdir()
    Path("private/key.txt").write_text("private")
    (run.folder / "notes.txt").symlink_to(Path("private/key.txt").resolve())
    (run.folder / "model" / "more").symlink_to(Path("private").resolve())
    assert "was not sent" in cli("send", run.folder, "--tracking-uri", store).stderr
    sent = Path(client.download_artifacts(run.summary["mlflow_run_id"], "", "."))
    copies = [path for path in sent.rglob("*.txt") if path.read_text() == "private"]
    assert copies == [sent / "private" / "key.txt"] and (sent / "summary.json").exists()


def in_a_new_process(script, **variables):
    command, variables = [sys.executable, "-c", script], plain_environment() | variables
    return subprocess.run(command, env=variables, capture_output=True, text=True)


def test_workers_get_a_token_and_no_mlflow_password():
    script = """
import os
from searchlab.tune.runtime import ray_session
with ray_session(workers=1):
    import ray
    seen = ray.get(ray.remote(lambda: dict(os.environ)).remote())
    assert seen["RAY_AUTH_MODE"] == "token" and "hidden" not in str(seen)
    assert os.environ["MLFLOW_TRACKING_PASSWORD"] == "hidden"
"""
    done = in_a_new_process(script, MLFLOW_TRACKING_PASSWORD="hidden")
    assert done.returncode == 0, done.stderr


def test_a_ray_that_does_not_start_in_time_ends_in_a_message():
    script = """
import ray
from searchlab.cli.main import main
def too_slow(**_):
    raise Exception("The current node timed out during startup.")
ray.init = too_slow
main("search --model nielsen --tracking-uri none".split())
"""
    said = in_a_new_process(script).stderr
    assert "Ray did not start" in said and "--workers 0" in said and "Traceback" not in said
