import numpy as np
import pandas as pd
import pytest

import searchlab
from searchlab.wind.backtesting.periods import PeriodsJob
from tests.support import RUNS, cli, farms_and_runs, wind

OPTIONS = {"horizon": "1-12", "first_origin": "2024-02-10", "origin_every": "12h", **RUNS}
OPTIONS |= {"refit_every": "10d", "weather_delay": "2h", "capacity": 1, "total": True, "budget": 3}
OPTIONS |= {"params": {"trees": 20, "units": 8}, "folds": 3, "fitness": "pinball", "workers": 0}


@pytest.fixture(scope="module")
def data():
    power, runs = farms_and_runs(65)
    silent = power["time"].between("2024-02-18", "2024-02-21") & (power["farm"] == "a")
    power.loc[silent | (power["time"] >= "2024-03-04"), "power"] = np.nan
    return power, runs[runs["issued"] != "2024-02-25"]


@pytest.fixture(scope="module")
def backtest(tmp_path_factory):
    def run(data, **options):
        places = {
            "out": tmp_path_factory.mktemp("backtest"),
            "tracking_uri": "none",
            "report": False,
        }
        return searchlab.backtest(data, **places | options)

    return run


@pytest.fixture(scope="module")
def run(backtest, data, store):
    return backtest(data[0], weather=data[1], report=True, tracking_uri=store, **OPTIONS)


def test_every_origin_has_every_horizon_observed_or_not(run):
    origins = pd.date_range("2024-02-10", "2024-03-05 12:00", freq="12h")
    table = run.predictions
    assert table.groupby("site")["origin"].value_counts().eq(12).all()
    assert len(table) == 3 * len(origins) * 12 and table["forecast"].notna().all()
    assert len(run.summary["fits"]) == 3
    assert any("No weather run covers" in text for text in run.summary["warnings"])


@pytest.mark.parametrize(
    "fitted_at, origin",
    [
        ("2024-02-10", "2024-02-10"),
        ("2024-02-20", "2024-02-20 12:00"),
        ("2024-02-20", "2024-02-25 12:00"),
        ("2024-03-01", "2024-03-05"),
    ],
)
def test_it_equals_refit_then_forecast_on_the_data_known_then(run, data, fitted_at, origin):
    def known(time):
        power, runs = data
        power[power["time"] <= time].to_csv("power.csv", index=False)
        runs[runs["issued"] + pd.Timedelta("2h") <= time].to_csv("runs.csv", index=False)
        return ["power.csv", "--weather", "runs.csv"]

    assert cli("refit", run.folder, *known(fitted_at), "--out", "model").exit_code == 0
    known(origin)
    forecast = searchlab.load("model").forecast("power.csv", weather="runs.csv")
    expected = run.predictions[run.predictions["origin"] == origin].drop(columns="observed")
    pd.testing.assert_frame_equal(forecast, expected.reset_index(drop=True), atol=1e-6)


def test_its_report_and_its_mlflow_run(run, client, browser):
    page = browser.new_page()
    page.goto((run.folder / "report.html").resolve().as_uri())
    headings = " ".join(page.locator("h2").all_inner_texts())
    for words in ("Fan chart", "by month", "by horizon", "by site", "Reliability", "relies on"):
        assert words in headings
    logged = client.get_run(run.summary["mlflow_run_id"])
    assert (logged.info.status, logged.data.tags["kind"]) == ("FINISHED", "backtest")
    for name in ("pinball", "crps", "coverage"):
        assert logged.data.metrics[f"test_{name}"] == pytest.approx(run.test[name].mean())
    assert next(iter(run.summary["reliance"])) == "ws"


SERIES = {"model": "esn", "horizon": "1,6", "first_origin": "2024-01-31", "budget": 6}
SERIES |= {"refit_every": "10d", "search_every": "1mo", "known_ahead": "u100", "workers": 0}


@pytest.fixture(scope="module")
def searched_again(backtest):
    return backtest(wind(1900), **SERIES)


def test_new_searches_follow_the_calendar(searched_again):
    assert [time[:10] for time in searched_again.summary["searches"]] == [
        "2024-01-31",
        "2024-02-29",
    ]
    assert [len(run.candidates) for run in searched_again.searches] == [6, 6]
    assert searched_again.predictions["time"].max() == wind(1900).index[-1]


def test_later_data_changes_no_earlier_forecast(backtest, searched_again):
    frame = wind(1900)
    frame.loc["2024-03-05 01:00":, "wind_speed"] += 5
    early = [
        run.predictions.query("origin <= '2024-03-05'").drop(columns="observed")
        for run in (searched_again, backtest(frame, **SERIES))
    ]
    pd.testing.assert_frame_equal(*early, check_exact=True)


def test_it_resumes_on_ray_without_repeating_a_period(
    local_ray, backtest, searched_again, monkeypatch
):
    deliver, delivered = PeriodsJob.deliver, []

    def until_full(job, tasks, outcomes, worker):
        if len(delivered) == 2 and job._session.options.workers == 0:
            raise OSError(28, "No space left on device")
        delivered.extend(task.period.fitted_at for task in tasks)
        deliver(job, tasks, outcomes, worker)

    monkeypatch.setattr(PeriodsJob, "deliver", until_full)
    with pytest.raises(OSError, match="No space"):
        backtest(wind(1900), out="run", **SERIES)
    with pytest.raises(searchlab.InputError, match="refit_every was 10d and is now 5d"):
        backtest(wind(1900), out="run", resume=True, **SERIES | {"refit_every": "5d"})
    resumed = backtest(wind(1900), out="run", resume=True, **SERIES | {"workers": 2})
    assert len(delivered) == len(set(delivered)) == len(resumed.summary["fits"])
    pd.testing.assert_frame_equal(resumed.predictions, searched_again.predictions, check_exact=True)
