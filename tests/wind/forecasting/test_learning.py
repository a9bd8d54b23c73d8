"""What a weather model learns from, and what it is calibrated on."""

import numpy as np
import pandas as pd
import pytest

from searchlab.progress import Progress
from searchlab.wind.scheduling.training_cutoffs import learnt_spacing
from tests.support import RUNS, farms_and_runs, fitted, problem_of

OPTIONS = {"horizon": "1-24", "capacity": 1, **RUNS}


@pytest.fixture(scope="module")
def data():
    return farms_and_runs(100)


def mae(table):
    return (table["forecast"] - table["observed"]).abs().mean()


@pytest.mark.parametrize("has_gaps", [False, True])
def test_a_forecast_does_not_depend_on_how_often_others_are_wanted(data, has_gaps):
    power, runs = data
    hours = (power["time"] - power["time"][0]) // pd.Timedelta("1h")
    power = power.assign(power=power["power"].mask(has_gaps & (hours % 84 >= 36)))
    tables = []
    for every in ("12h", "24h", "84h"):
        problem = problem_of(power, "lightgbm", weather=runs, origin_every=every, **OPTIONS)
        forecaster = fitted(problem, trees=60).forecaster
        origins = np.arange(1848, 2360, int(every[:-1]))
        table = forecaster.backtest(problem.fleet, origins)
        tables.append(table[table["origin"].isin(problem.fleet.index[1848::168])].to_numpy()[:, 5:])
    for other in tables[1:]:
        np.testing.assert_allclose(other.astype(float), tables[0].astype(float), atol=1e-9)


@pytest.mark.parametrize("cycle", [1, 6, 12, 24, 48])
@pytest.mark.parametrize("horizons", [range(1, 49), range(15, 39), (1, 6, 24), (8,)])
def test_the_learnt_origins_reach_every_target_and_every_wanted_age_of_a_run(cycle, horizons):
    for wanted in (1, 5, 12, 24, 84):
        spacing = learnt_spacing(wanted, cycle, horizons, 100_000)
        origins = np.arange(0, 5000, spacing)
        assert set(range(100, 200)) <= set(np.add.outer(origins, horizons).ravel())
        assert set(np.arange(0, 5000, wanted) % cycle) <= set(origins % cycle)


@pytest.mark.parametrize("minutes", [30, 10])
def test_windows_are_times_so_a_finer_step_does_as_well(minutes):
    power, runs = farms_and_runs(40, names=["a"])
    late = runs.assign(ws=runs.groupby("issued")["ws"].shift(-2)).dropna()
    finer = power.set_index("time")["power"].resample(f"{minutes}min").interpolate().reset_index()
    errors = []
    for frame, hour in ((power, 1), (finer.assign(farm="a"), 60 // minutes)):
        options = OPTIONS | {"horizon": [hour * each for each in (6, 9)], "weather_only": True}
        table = fitted(problem_of(frame, "quantile-net", weather=late, **options)).predictions
        errors.append(mae(table[table["time"].dt.minute == 0]))
    assert errors[1] < 1.1 * errors[0]


class Steps(Progress):
    def __init__(self):
        self.said = []

    def step(self, text):
        self.said.append(text)


@pytest.fixture(scope="module")
def winner(data):
    options = OPTIONS | {"origin_every": "12h", "total": True}
    return fitted(problem_of(data[0], "lightgbm", weather=data[1], **options), trees=60)


def test_a_refit_on_continued_data_cross_validates_nothing(data, winner):
    steps = Steps()
    again = winner.forecaster.refit(data[0], weather=data[1], origin="2024-03-25", progress=steps)
    assert steps.said == ["fitting member 1 of 1", "calibrating the quantiles"]
    table = again.backtest(again.read_fleet(*data), np.arange(2016, 2370, 12)).query("site == 'a'")
    before = winner.predictions.query("site == 'a' and origin >= '2024-03-25'")
    assert mae(table) < 1.05 * mae(before)


def test_a_refit_on_other_data_is_cross_validated(winner):
    (power, runs), steps = farms_and_runs(40, seed=1), Steps()
    winner.forecaster.refit(power, weather=runs, progress=steps)
    assert steps.said[0] == "cross-validating candidate 1 of 1"


def test_the_total_is_calibrated_on_the_second_stages_points():
    """The second stage removes a drift, so an interval sized for the first would be too wide."""
    power, runs = farms_and_runs(200)
    drift = 0.15 * np.sin(2 * np.pi * (power["time"] - power["time"][0]) / pd.Timedelta("37D"))
    power["power"] += 0.2 + drift
    options = {"weather": runs, "horizon": "1-12", "origin_every": "12h", "total": True, **RUNS}
    table = fitted(problem_of(power, "lightgbm", **options), trees=60).predictions
    total = table[table["site"] == "total"].dropna()
    assert 0.74 < total["observed"].between(total["q10"], total["q90"]).mean() < 0.86


def test_the_verdict_is_against_the_reference_that_reads_the_weather(search, data):
    options = {"model": "lightgbm", "weather": data[1], "budget": 1, "horizon": "6,12"}
    run = search(data[0], **OPTIONS | options)
    verdict, test = run.summary["versus_best_reference"], run.test
    assert verdict["reference"] == "weather_regression"
    assert (test["weather_regression_mae"] < 0.6 * test["nielsen_mae"]).all()
