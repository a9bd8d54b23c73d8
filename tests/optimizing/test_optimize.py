"""`searchlab.optimize` in this process."""

import json
import logging
import signal
import subprocess
import sys
import threading
import warnings
from functools import partial
from pathlib import Path

import numpy as np
import pytest
from optuna.distributions import CategoricalDistribution, FloatDistribution
from ray import tune

import searchlab
from searchlab import InputError, SearchFailedError
from searchlab.space import Choice, Integer, Real, Space, Switch
from searchlab.strategies.registry import SEARCHERS
from searchlab.study import session
from tests.support import cli

QUIET = {"workers": 0, "tracking_uri": "none", "report": False}
LINE = {"x": Real(-5, 5)}


def optimize(objective, space=LINE, **options):
    return searchlab.optimize(objective, space, **QUIET | options)


def hill(params):
    return {"score": -3 - (params["x"] - 1) ** 2, "size": params["x"] + 5}


@pytest.mark.parametrize("searcher", SEARCHERS)
def test_every_searcher_maximises_a_negative_metric(searcher):
    options = {"searcher": searcher, "budget": 64, "grid_points": 21}
    study = optimize(hill, metric="score", mode="max", **options)
    assert study.best_value == study.candidates["score"].max() == hill(study.best)["score"]
    assert study.best["x"] == pytest.approx(1, abs=0.4)
    assert study.front["score"].tolist() == [study.best_value]


def test_a_target_of_zero_stops_it():
    study = optimize(lambda p: abs(p["n"] - 3), {"n": Integer(0, 50)}, target_fitness=0)
    assert (study.best, study.summary["stopped_by"]) == ({"n": 3}, "the fitness target")


def test_values_reach_the_objective_and_come_back_as_they_were():
    deep = {"sizes": tune.choice([(8,), (8, 8)]), "drop": FloatDistribution(0, 1, step=0.25)}
    space = {"net": tune.choice([None, deep]), "pool": tune.choice([np.mean, np.max]), "epochs": 3}
    space["seconds"] = CategoricalDistribution(["1", 1.5])

    def objective(config):
        net = config["net"] or {"sizes": (), "drop": 0}
        loss = net["drop"] - config["pool"]([0, len(net["sizes"])]) + (config["seconds"] != "1")
        return {"loss": loss, "seconds": -1, "note": "=text"}

    study = optimize(objective, space, metric="loss", out="run", report=True)
    best = {"net": {"sizes": (8, 8), "drop": 0}, "pool": np.max, "epochs": 3, "seconds": "1"}
    assert study.best == best and searchlab.Study("run").best == best | {"pool": "max"}
    table = study.candidates
    assert len(table) == 44 and set(table["net[1]/sizes"].dropna()) == {(8,), (8, 8)}
    assert set(table["param_seconds"]) == {"1", 1.5} and set(table["metric_seconds"]) == {-1}
    assert "'=text" in Path("run/candidates.csv").read_text()
    again = optimize(objective, space, metric="loss", warm_start=study, budget=1)
    assert again.best == best


def test_an_inactive_parameter_is_not_passed():
    space = Space({"on": Switch(), "size": Real(0, 1, when={"on": [True]})})
    assert optimize(lambda params: len(params), space, budget=9).best == {"on": False}


def test_data_partials_and_callable_objects():
    class Distance:
        def __call__(self, params, data, power):
            return np.abs(data - params["x"]).mean() ** power

    study = optimize(partial(Distance(), power=1), data=np.array([1, 2, 4.0]), budget=40)
    assert study.best["x"] == pytest.approx(2, abs=0.05)


def test_failures_are_recorded_and_the_search_goes_on():
    def faulty(params):
        if params["fault"] == "hang":
            threading.Event().wait(600)
        return {"none": lambda: 1, "raise": lambda: 1 / 0, "nan": lambda: np.nan}[params["fault"]]()

    space = {"fault": Choice(("raise", "nan", "hang", "none"))}
    failures = optimize(faulty, space, candidate_timeout=0.2).candidates.set_index("fault")[
        "failure"
    ]
    assert "division by zero" in failures["raise"] and "not a finite" in failures["nan"]
    assert "timeout" in failures["hang"] and failures.isna()["none"]


@pytest.mark.parametrize("objective", [hill, lambda params: None])
def test_a_missing_metric_ends_it_after_one_generation(objective):
    with pytest.raises(SearchFailedError, match="All 8 candidates failed: it did not report"):
        optimize(objective, metric="loss", budget=500)


async def later(params):
    return 1


@pytest.mark.parametrize(
    ("objective", "space", "options", "message"),
    [
        (3, LINE, {}, "must be a function"),
        (later, LINE, {}, "async"),
        (lambda: 1, LINE, {}, "must take one argument"),
        (hill, LINE, {"data": [1]}, "and then `data`"),
        (hill, {"x": [1, 2]}, {}, "nothing to search"),
        (hill, {"x": tune.grid_search([1])}, {}, "grid_search"),
        (hill, "x", {}, "must be a searchlab Space"),
        (hill, LINE, {"mode": "best"}, "min or max"),
        (hill, LINE, {"metric": ["a", "b"], "mode": ["min"] * 3}, "for each a mode"),
        (hill, LINE, {"constraints": ["size = 3"]}, "Write a constraint"),
        (hill, LINE, {"resources": {"cpu": -1}}, "amounts by name"),
        (hill, LINE, {"n_trials": 5}, "Unknown option"),
        (partial(lambda lock, params: 1, threading.Lock()), LINE, {}, "cannot be sent"),
    ],
)
def test_bad_input_is_refused_before_ray_starts(objective, space, options, message, monkeypatch):
    monkeypatch.setattr(session, "ray_session", lambda *_: pytest.fail("Ray was started"))
    with pytest.raises(InputError, match=message):
        optimize(objective, space, workers=1, **options)
    assert not list(Path().iterdir())


def test_mlflow_gets_runs_that_can_be_compared(store, client):
    options = {"metric": "score", "mode": "max", "tracking_uri": store, "log_candidates": True}
    study = optimize(hill, budget=16, experiment="functions", **options)
    run = client.get_run(study.summary["mlflow_run_id"])
    assert (run.info.status, run.info.run_name) == ("FINISHED", "hill ga-guided seed 0")
    assert run.data.metrics["score"] == run.data.metrics["best_fitness"] == study.best_value
    assert float(run.data.params["best.x"]) == study.best["x"]
    children = client.search_runs([run.info.experiment_id], "tags.kind = 'trial'")
    assert sorted(c.data.metrics["score"] for c in children) == sorted(study.candidates["score"])


def test_the_report(browser):
    hostile = "<img src=x onerror=alert(1)>"
    space = LINE | {hostile: Choice(("a", hostile)), "rate": Real(1e-4, 1, log=True)}
    study = optimize(hill, space, metric="score,size", mode="max,min", budget=40, report=True)
    page = browser.new_page()
    page.goto((study.folder / "report.html").resolve().as_uri())
    headings = " ".join(page.locator("h2").all_inner_texts())
    assert all(word in headings for word in ("front", "Convergence", "mattered", "Each parameter"))
    assert hostile in page.inner_text("body") and page.locator("img").count() == 4
    assert cli("report", study.folder, "--xlsx", "out.xlsx").exit_code == 0


SOURCE = """
from searchlab.space import Real
SPACE = {"x": Real(-5, 5)}
def bowl(params):
    return (params["x"] - 1) ** 2
"""


def test_the_command_loads_no_wind_code_and_notices_a_changed_objective():
    Path("mine.py").write_text(SOURCE)
    words = [
        "optimize",
        "mine.py:bowl",
        "--space",
        "mine.py:SPACE",
        "--budget",
        "20",
        "--workers",
        "0",
        "--out",
        "run",
    ]
    script = f"""
import sys
from searchlab.cli.main import main
main({words}, standalone_mode=False)
assert not [name for name in sys.modules if name.startswith(("searchlab.wind", "numba", "ray"))]
"""
    assert "The best value is" in subprocess.check_output([sys.executable, "-c", script], text=True)
    assert json.loads(Path("run/summary.json").read_text())["evaluations"] == 20
    Path("mine.py").write_text("# A comment changes nothing.\n" + SOURCE)
    assert cli(*words, "--resume").exit_code == 0
    Path("mine.py").write_text(SOURCE.replace("- 1", "- 2.5"))
    assert "the code of the objective bowl has changed" in cli(*words, "--resume").stderr
    assert cli("send", "run", "--experiment", "other").exit_code == 0


def test_the_callers_loggers_filters_and_timer_are_left_alone(store):
    import mlflow  # noqa: F401

    def state():
        loggers = map(logging.getLogger, ("", "mlflow", "alembic", "urllib3", "optuna", "ray.tune"))
        levels = [(each.level, each.handlers[:], each.disabled) for each in loggers]
        return (
            levels,
            warnings.filters[:],
            signal.getsignal(signal.SIGALRM),
            sys.getswitchinterval(),
        )

    before = state()
    signal.setitimer(signal.ITIMER_REAL, 5000)
    options = {"tracking_uri": store, "searcher": "optuna", "candidate_timeout": 9, "budget": 4}
    optimize(hill, metric="score", **options)
    assert signal.setitimer(signal.ITIMER_REAL, 0)[0] > 4000 and state() == before
