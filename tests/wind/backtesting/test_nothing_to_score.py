"""Forecasts are kept when they cannot be scored, or when a later step fails."""

import pandas as pd
import pytest

import searchlab
from searchlab.wind.backtesting import writing
from searchlab.wind.forecasting.forecaster import Forecaster
from searchlab.wind.results.wording import NOTHING_SCORED
from searchlab.wind.search import finishing
from tests.support import RUNS, cli, farms_and_runs

OPTIONS = {"model": "lightgbm", "budget": 1, "params": {"trees": 20}, "horizon": "1-6", **RUNS}
OPTIONS |= {"origin_every": "12h", "first_origin": "2024-01-25", "workers": 0, "out": "run"}


def backtest(unobserved, **options):
    power, runs = farms_and_runs(40)
    power.loc[power.eval(unobserved), "power"] = None
    usual = {"refit_every": "never", "tracking_uri": "none", "weather": runs}
    return searchlab.backtest(power, **OPTIONS | usual | options)


def test_with_no_observed_target_all_is_written_and_said(store, client):
    run = backtest("time > '2024-01-25'", tracking_uri=store, total=True)
    assert len(run.predictions) == 3 * 32 * 6 and run.predictions["forecast"].notna().all()
    assert NOTHING_SCORED in run.summary["warnings"]
    assert client.get_run(run.summary["mlflow_run_id"]).info.status == "FINISHED"
    assert cli("report", "run", "--xlsx", "run.xlsx").exit_code == 0
    assert NOTHING_SCORED[:20] in (run.folder / "report.html").read_text()


@pytest.mark.parametrize(
    ("unobserved", "named"),
    [
        ("time > '2024-01-25' and farm == 'b'", "site 'b'"),
        ("time > '2024-02-01'", "month '2024-02'"),
        ("time > '2024-01-25' and time.dt.hour % 12 == 3", "horizon '3'"),
    ],
)
def test_a_part_without_observations_is_named(unobserved, named):
    run = backtest(unobserved)
    assert any(named in note for note in run.summary["warnings"]), run.summary["warnings"]
    assert run.summary["versus_best_reference"]["mae"] < 0.2
    assert (run.folder / "report.html").exists()


@pytest.mark.parametrize(
    ("owner", "name"),
    [(writing, "decision_scores"), (finishing, "reliance"), (Forecaster, "refitted")],
)
def test_a_failure_after_the_search_loses_no_forecast(owner, name, monkeypatch):
    monkeypatch.setattr(owner, name, lambda *_, **__: 1 / 0)
    run = backtest("power > 1", refit_every="10d", report=False)
    assert run.predictions["origin"].max() == pd.Timestamp("2024-02-09 12:00")
    assert any("division by zero" in note for note in run.summary["warnings"])
