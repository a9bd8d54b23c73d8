"""Scenarios, ramps and maintenance windows."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

import searchlab
from searchlab import InputError
from searchlab.wind.decisions.backtest_scores import energy_score
from searchlab.wind.decisions.ramps import Ramp
from searchlab.wind.decisions.windows import ranked
from searchlab.wind.forecasting.quantiles.paths import Dependence
from tests.support import RUNS, cli, farms_and_runs, fitted, fleet, problem_of, wind


@pytest.fixture(scope="module")
def model():
    return fitted(
        problem_of(fleet(2000), "nielsen", site="farm", total=True, horizon="1-8")
    ).forecaster


def test_the_dependence_recovers_known_correlations():
    sites, horizons = (
        np.array([[1, 0.6], [0.6, 1]]),
        0.8 ** np.abs(np.subtract.outer(range(4), range(4))),
    )
    rng = np.random.default_rng(0)
    errors = (
        rng.multivariate_normal(np.zeros(8), np.kron(sites, horizons), 4000)
        .reshape(-1, 2, 4)
        .swapaxes(0, 1)
    )
    forecasts = rng.random(errors.shape)
    found = Dependence.of(forecasts, forecasts + (0.1 + forecasts) * errors)
    draws = found.draws(20000, rng).reshape(-1, 8)
    np.testing.assert_allclose(np.corrcoef(draws.T), np.kron(sites, horizons), atol=0.05)


def test_scenarios_keep_the_quantiles_and_add_up(model):
    table = model.forecast(fleet(2000), scenarios=4000).set_index("site")
    paths = table.filter(like="scenario")
    for level in (10, 50, 90):
        below = paths.lt(table[f"q{level}"], axis=0).drop("total").mean(axis=1)
        np.testing.assert_allclose(below, level / 100, atol=0.03)
    np.testing.assert_allclose(
        sum(paths.loc[name].to_numpy() for name in model.sites), paths.loc["total"]
    )
    assert np.corrcoef(paths.loc["west"])[5, 6] > 0.7


def test_the_energy_score_of_one_value_is_its_crps():
    exact = 0.5 * (2 * norm.cdf(0.5) - 1) + 2 * norm.pdf(0.5) - np.pi**-0.5
    draws = np.random.default_rng(0).standard_normal((50000, 1))
    assert energy_score(draws, np.array([0.5])) == pytest.approx(exact, abs=0.01)


def test_ramps_worked_by_hand():
    history, path = np.array([0.0, 0.9, np.nan, 0.5]), np.array([[0.55, 0.8, 0.9, 0.9, 0.4]])
    rise, fall = Ramp(0.3, False, 3).events(history, path, 1)
    assert rise.astype(int).tolist() == [[0, 1, 1, 1, 0]]
    assert fall.astype(int).tolist() == [[1, 0, 0, 0, 1]]


def test_windows_worked_by_hand():
    times, hour = pd.date_range("2024-01-01 06:00", periods=5, freq="h"), pd.Timedelta("1h")
    paths = np.array([[1.0, 1, 9, 2, 2], [1, 1, 1, 2, 4]])
    table = ranked(times, hour, 2, None, paths, None)
    assert (table["start"].dt.hour.tolist(), table["energy_lost"].tolist()) == (
        [6, 9, 7, 8],
        [2, 5, 6, 7],
    )
    table = ranked(times, hour, 2, "07:00-10:00", None, paths < 5)
    assert table[["start", "probability"]].to_numpy().tolist() == [[times[1], 0.5], [times[2], 0.5]]


@pytest.mark.parametrize("stamps, start", [("start", 10), ("end", 9), ("instant", 9)])
def test_the_best_window_covers_the_periods_that_are_calm(stamps, start):
    """The readings stamped 10:00, 11:00 and 12:00 are low on every day."""
    times = pd.date_range("2024-01-01", periods=60 * 24, freq="h")
    noise = np.random.default_rng(0).random(len(times))
    power = pd.Series(np.where(times.hour.isin([10, 11, 12]), 1, 9) + noise, times, name="power")
    options = {"model": "seasonal-persistence", "horizon": "1-24", "stamps": stamps, "workers": 0}
    options |= {"first_origin": "2024-02-20", "origin_every": "24h", "refit_every": "never"}
    run = searchlab.backtest(power, tracking_uri="none", report=False, window_hours=3, **options)
    best = searchlab.windows(run.load(), power[:-23], hours=3).iloc[0]
    assert (best["start"].hour, best["end"].hour) == (start, start + 3)
    assert run.summary["decisions"]["windows"]["fixed_start"] == f"{start:02}:00"


@pytest.mark.parametrize(
    "arguments, name, column",
    [
        ("forecast --scenarios 3", "scenarios", "scenario3"),
        ("ramps --size 2 --within 3h", "ramps", "either"),
        ("windows --hours 3 --below 7 --power-curve paper", "windows", "energy_lost"),
    ],
)
def test_each_command_prints_a_table_and_writes_csv_and_a_picture(model, arguments, name, column):
    model.save("model")
    fleet(2000).to_csv("fleet.csv", index=False)
    command, *options = arguments.split()
    result = cli(command, "model", "fleet.csv", *options)
    assert result.exit_code == 0 and column in result.stdout
    assert pd.read_csv(f"{name}.csv")[column].notna().all()
    assert Path(f"{name}.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    "function, options, message",
    [
        (searchlab.ramps, {"size": "big"}, "a share such as 30%"),
        (searchlab.ramps, {"within": "10min"}, "at least one step"),
        (searchlab.windows, {"hours": 9, "below": 5}, "no longer than"),
        (searchlab.windows, {}, "is a speed"),
        (searchlab.windows, {"below": 5, "between": "mornings"}, "07:00-18:00"),
        (searchlab.windows, {"below": 5, "between": "01:00-02:00"}, "No window"),
    ],
)
def test_impossible_questions_are_refused(model, function, options, message):
    with pytest.raises(InputError, match=message):
        function(model, fleet(2000), **options)


def test_a_model_that_skips_steps_is_refused():
    with pytest.raises(InputError, match="--horizon 1-24"):
        searchlab.ramps(fitted(problem_of(wind(), "nielsen")).forecaster, wind())


def test_a_backtest_scores_all_three_against_their_references():
    power, runs = farms_and_runs(120, names=["a"])
    options = {"model": "quantile-net", "budget": 1, "horizon": "1-24", "capacity": 1, "workers": 0}
    options |= {"first_origin": "2024-03-15", "origin_every": "12h", "refit_every": "never"}
    run = searchlab.backtest(power, weather=runs, tracking_uri="none", **options, **RUNS)
    found = run.summary["decisions"]
    assert found["ramps"]["gain"] > 20 and found["windows"]["saving"] > 5
    assert "Reliability of ramp forecasts" in (run.folder / "report.html").read_text()
    options |= {"model": "climatology", "origin_every": "6h"}
    paths = searchlab.backtest(
        wind(2800), tracking_uri="none", report=False, **options | {"capacity": None}
    ).summary["decisions"]["paths"]
    assert paths["energy_gain"] > 1 and paths["variogram_gain"] > 10
