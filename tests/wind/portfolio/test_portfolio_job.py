"""A portfolio's morning job, and the pages that explain a miss."""

import io
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import searchlab
from tests.support import cli
from tests.wind.operation.support import codes
from tests.wind.portfolio.support import OLD, OPTIONS, POWER, WEATHER, vendor_with

HOURS = pd.date_range("2024-03-01", "2024-04-01", freq="h", name="time")
KEYS = """
data = "power.csv"
weather = "weather.csv"
vendor = "vendor.csv"
new_sites = "new.csv"
penalties = "penalties.csv"
prices = "prices.csv"
deliver_step = "15min"
energy = true
quantiles = [10, 25, 90]
out = "daily"
tracking_uri = "none"
"""


@pytest.fixture(autouse=True)
def job(in_a_scratch_folder, run):
    POWER.query("farm != 'c' or time > '2024-03-11'").to_csv("power.csv", index=False)
    WEATHER.to_csv("weather.csv", index=False)
    vendor_with(0.6, POWER).to_csv("vendor.csv", index=False)
    Path("new.csv").write_text("site,capacity\nc,50\n")
    pd.DataFrame({"short": 30, "long": 10}, HOURS).to_csv("penalties.csv")
    pd.DataFrame({"day_ahead": 50, "short": 80, "long": 40}, HOURS).to_csv("prices.csv")
    Path("job.toml").write_text(f'model = "{run.folder}"' + KEYS)


def morning(day):
    status = searchlab.operate("job.toml", now=f"2024-03-{day}T09:00")
    return status, pd.read_csv("daily/latest.csv")


def test_the_job_issues_what_forecast_gives_and_scores_it_as_power(model):
    for day in range(17, 21):
        status, issued = morning(day)
    files = {"weather": "weather.csv", "vendor": "vendor.csv", "new_sites": "new.csv"}
    terms = {"deliver_step": "15min", "energy": True, "quantiles": "10,25,90", "penalties": "30,10"}
    expected = model.forecast("power.csv", now="2024-03-20T09:00", **files, **terms)
    numbers = list(expected.loc[:, "forecast":])
    np.testing.assert_allclose(issued[numbers], expected[numbers])
    assert status["state"] == "clean"
    assert set(issued["weather_run"]) == {"weather 2024-03-20 00:00:00"}
    assert status["weather_runs"][0]["issued"] == "2024-03-20 00:00:00"
    known = POWER.query("time <= '2024-03-20 09:00'")
    scores, recent = searchlab.score("daily", known, prices="prices.csv"), status["recent"]
    assert (recent["mae"], recent["revenue"]) == pytest.approx((scores["mae"], scores["revenue"]))
    assert list(recent["money"]["revenue"]) == ["forecast", "bid", "the vendor", "perfect"]
    made = known.query("time >= '2024-03-18'")["power_mw"].sum()
    assert recent["money"]["revenue"]["perfect"] == pytest.approx(50 * made)
    page = Path("daily/status.html").read_text()
    assert all(part in page for part in ("of capacity", "The worst days", "Recent money"))


@pytest.mark.parametrize("name", ["vendor.csv", "new.csv", "penalties.csv", "prices.csv"])
@pytest.mark.parametrize("has_copy", [True, False])
def test_a_broken_file_costs_no_forecast(name, has_copy):
    _, before = morning(19) if has_copy else (None, None)
    Path(name).write_text("<html>Sorry</html>")
    status, issued = morning(20)
    assert ("step_failed" if name == "prices.csv" else "input_fell_back") in codes(status)
    assert issued["bid"].notna().all() and {"a", "b", "total"} <= set(issued["site"])
    if has_copy:
        assert len(issued) == len(before) and issued["vendor_forecast"].notna().all()
        np.testing.assert_allclose(issued["bid"], issued["q25"])


def test_farms_join_and_retire_without_breaking_the_refits():
    Path("job.toml").write_text(Path("job.toml").read_text() + 'refit_every = "1d"')
    Path("new.csv").write_text("site,capacity\nc,50\nb,0\n")
    for day in (20, 21, 22):
        status, issued = morning(day)
        assert list(issued["site"].unique()) == ["a", "c", "total"] and not codes(status)
    assert all("the new model's MAE" in each["reason"] for each in status["models"][1:])
    assert len(status["models"]) == 4


def test_forecast_takes_a_jobs_folder(model):
    morning(20)
    OLD.to_csv("old.csv", index=False)
    printed = cli(
        "forecast", "daily", "old.csv", "--weather", "weather.csv", "--now", "2024-03-20T09:00"
    )
    expected = model.forecast(OLD, weather=WEATHER, now="2024-03-20T09:00")
    np.testing.assert_allclose(pd.read_csv(io.StringIO(printed.stdout))["q90"], expected["q90"])


def test_the_worst_day_shows_the_run_that_missed_and_the_outage():
    is_wrong = (WEATHER["issued"] <= "2024-03-14") & (
        (WEATHER["issued"] + pd.to_timedelta(WEATHER["lead"], "h")).dt.floor("D") == "2024-03-15"
    )
    weather = WEATHER.assign(ws=WEATHER["ws"] + 6 * is_wrong)
    outage = {"site": "b", "start": ["2024-03-15"], "end": "2024-03-16", "available": 49}
    options = {"weather": weather, "outages": pd.DataFrame(outage), "issue_at": "09:00,15:00"}
    run = searchlab.backtest(OLD, **OPTIONS | options)
    worst = run.summary["worst_days"][0]
    assert (worst["day"], worst["origin"]) == ("2024-03-15", "2024-03-14 09:00:00")
    assert worst["weather_runs"] == ["data 2024-03-14 00:00:00"] and worst["outages"] == ["b"]
    used = weather[is_wrong & (weather["issued"] == "2024-03-14")].query("farm != 'c'")["ws"].mean()
    assert worst["wind_forecast"] == pytest.approx(used) and worst["wind_later"] < used - 5
    day = OLD[OLD["time"].dt.floor("D") == "2024-03-15"]
    assert worst["observed"] == pytest.approx(day["power_mw"].sum() / 24)
    assert [row["issue_time"] for row in run.summary["issue_times"]] == ["09:00", "15:00"]
    used = pd.read_csv(run.folder / "weather_runs.csv", parse_dates=["origin", "issued"])
    assert (used["origin"].dt.floor("12h") == used["issued"]).all()
