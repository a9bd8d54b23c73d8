"""Farms that join a fleet, and farms that retire."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import searchlab
from searchlab.wind.serving.pyfunc import ServedForecaster
from tests.support import PLAIN_LINEAR, QUIET, RUNS, fleet
from tests.wind.portfolio.support import (
    FIRST,
    LIVE,
    NOW,
    OLD,
    OPTIONS,
    POWER,
    WEATHER,
    backtested,
    codes,
    coverage,
    mae,
    vendor_with,
)

NEW = {"new_sites": {"c": 50}}


def with_c(since=FIRST, factor=1.0):
    own = POWER.query("farm == 'c' and time >= @since")
    return pd.concat([OLD, own.assign(power_mw=factor * own["power_mw"])])


def test_a_farm_without_any_reading_beats_a_borrowed_power_curve(model):
    made = backtested(model, **NEW).query("site == 'c'").drop(columns="observed")
    made = made.merge(POWER.query("farm == 'c'").rename(columns={"power_mw": "observed"}))
    runs = WEATHER.assign(time=WEATHER["issued"] + pd.to_timedelta(WEATHER["lead"], "h"))
    runs = runs.query("issued.dt.hour == 0 and 24 <= lead < 48")
    runs = runs.assign(bin=(10 * runs["ws"] / runs.groupby("farm")["ws"].transform("mean")).round())
    curve = runs.merge(OLD).query("time < @FIRST").groupby("bin")["power_mw"].median()
    made = made.merge(runs.query("farm == 'c'").assign(plain=runs["bin"].map(curve)))
    assert mae(made) < mae(made, "plain") and 0.72 < coverage(made) < 0.92


def test_it_moves_to_its_own_behaviour_and_leaves_the_others_alone(model):
    made = backtested(model, with_c(factor=0.6), **NEW)
    later = made.query("site == 'c' and time > '2024-03-10'")
    assert later["mean"].mean() == pytest.approx(later["observed"].mean(), rel=0.1)
    usual = backtested(model).query("site != 'total'")
    pd.testing.assert_frame_equal(made[: len(usual)], usual)
    sums = made.pivot(index="time", columns="site", values="forecast").eval("a + b + c - total")
    np.testing.assert_allclose(sums, 0, atol=1e-9)


@pytest.mark.parametrize("vendor", [None, vendor_with(0.6, POWER)], ids=["alone", "with a vendor"])
def test_a_live_forecast_equals_the_backtests_and_reads_nothing_later(model, vendor):
    tested = backtested(model, with_c(), vendor=vendor, **NEW).query("origin == @NOW")
    weather = WEATHER.assign(ws=WEATHER["ws"].where(WEATHER["issued"] <= NOW, 3.0))
    power = with_c().query("time <= @NOW")
    live = model.forecast(power, weather=weather, vendor=vendor, now=NOW, scenarios=3, **NEW)
    columns = ["forecast", "q10", "q90", "mean"]
    np.testing.assert_allclose(live[columns], tested[columns], atol=1e-4)
    assert not codes(live) and live["scenario3"].notna().all()


@pytest.mark.parametrize("rows", [1, 2, 30])
def test_its_first_few_readings_are_no_error(model, rows):
    power = pd.concat([OLD, POWER.query("farm == 'c' and time <= @NOW")[::-3][:rows]])
    assert list(model.forecast(power, **NEW, **LIVE)["site"].unique()) == [*"abc", "total"]


def test_without_weather_it_gets_the_fleets_share_and_a_notice(model):
    with pytest.warns(searchlab.ForecastWarning):
        made = model.forecast(OLD, weather=WEATHER, now=NOW, new_sites={"d": 25})
    by_site = made.pivot(index="time", columns="site", values="forecast")
    np.testing.assert_allclose(by_site["d"], (by_site["a"] + by_site["b"]) / 4)
    assert "weather_uncovered" in codes(made)


def test_a_backtest_has_it_in_every_total_and_learns_it_once_it_has_enough(monkeypatch):
    monkeypatch.setattr(
        "searchlab.wind.forecasting.training.training_data.NEW_FOR", pd.Timedelta(days=45)
    )
    options = OPTIONS | NEW | {"refit_every": "15d", "issue_at": None, "origin_every": "24h"}
    run = searchlab.backtest(with_c("2024-02-10"), **options | {"report": True})
    assert run.predictions.groupby("site")["origin"].nunique().nunique() == 1
    assert list(run.searches[0].load().encoding.sites) == ["a", "b"]
    assert list(run.load().encoding.sites) == ["a", "b", "c"]
    told = {each["code"] for each in run.summary["notices"]}
    assert not told & {"step_failed", "sites_changed", "site_left_out", "total_incomplete"}
    assert 70 < run.sites.set_index("site")["coverage"]["total"] < 92


def test_one_old_farm_is_enough_to_teach_a_new_one():
    options = {"weather": WEATHER, "horizon": "1-6"} | NEW | RUNS | PLAIN_LINEAR | QUIET
    run = searchlab.search(with_c().query("farm != 'b'"), **options)
    assert not run.summary["notices"] and (run.sites["gain_over_persistence"] > 0).all()


def test_a_retired_farm_leaves_the_forecast_the_total_and_the_next_refit(model):
    power, retired = OLD.query("farm == 'a' or time < @FIRST"), {"new_sites": {"b": 0}}
    made = model.forecast(power, **retired, **LIVE).set_index("site")
    assert list(made.index.unique()) == ["a", "total"] and not codes(made)
    np.testing.assert_allclose(made["forecast"]["total"], made["forecast"]["a"])
    assert made["q90"]["total"].max() <= 50
    again = model.refit(power, weather=WEATHER, now="2024-03-19", **retired)
    assert again.sites == ["a"] and not codes(again.forecast(power, **LIVE))


def test_a_model_of_an_earlier_format_learns_what_it_needs_from_the_data(model):
    earlier, expected = replace(model, shared=None), model.forecast(OLD, **NEW, **LIVE)
    pd.testing.assert_frame_equal(earlier.forecast(OLD, **NEW, **LIVE), expected)
    with pytest.raises(searchlab.InputError, match="Refit it"):
        earlier.forecast(OLD.query("time > @FIRST"), **NEW, **LIVE)


def test_the_served_model_takes_new_sites_and_a_vendor_as_rows(run, model):
    vendor = vendor_with(0.6, POWER)
    runs = WEATHER.assign(time=WEATHER["issued"] + pd.to_timedelta(WEATHER["lead"], "h"))
    rows = [OLD, runs.drop(columns="lead"), vendor.rename(columns={"forecast": "vendor_forecast"})]
    rows.append(pd.DataFrame({"farm": ["c"], "time": NOW, "new_capacity": 50}))
    served = ServedForecaster(str(run.folder)).predict(pd.concat(rows), {"now": str(NOW)})
    expected = model.forecast(OLD, vendor=vendor, **NEW, **LIVE).loc[:, "forecast":]
    np.testing.assert_allclose(served[list(expected)], expected)


@pytest.mark.parametrize(
    ("table", "told"),
    [
        ({"site": ["c"], "size": [50]}, "needs the columns site and capacity"),
        ({"site": ["c"], "capacity": [-1]}, "needs one capacity"),
        ({"site": ["c", "c"], "capacity": [1, 2]}, "needs one capacity"),
        ({"site": ["c"], "capacity_kw": [50_000]}, "in MW"),
        ({"site": ["a", "b"], "capacity": 0}, "retires every site"),
    ],
)
def test_a_bad_list_is_refused(model, table, told):
    with pytest.raises(searchlab.InputError, match=told):
        model.forecast(OLD, new_sites=pd.DataFrame(table), **LIVE)


@pytest.mark.parametrize("row", ["c,", "c,n/a", "c,about 50", "Total,75"])
def test_no_row_of_the_file_is_passed_over(model, row):
    Path("new.csv").write_text(f"site,capacity\n{row}\nd,25\ne,30\n")
    with pytest.raises(searchlab.InputError, match=r"'c[,']|'Total'"):
        model.forecast(OLD, new_sites="new.csv", **LIVE)


def test_a_fleet_without_weather_cannot_have_one():
    with pytest.raises(searchlab.InputError, match="forecast from its weather"):
        searchlab.search(fleet(), site="farm", new_sites={"north": 1}, **QUIET)
