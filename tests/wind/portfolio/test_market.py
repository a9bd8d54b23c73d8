"""Any quantile, the mean, a market's periods, energy and bids."""

import io

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import searchlab
from searchlab.wind.evaluation.quantiles import interpolated
from searchlab.wind.serving.pyfunc import ServedForecaster
from tests.support import QUIET, cli, wind
from tests.wind.portfolio.support import LIVE, NOW, OLD, OPTIONS, WEATHER, codes

TOMORROW = pd.date_range("2024-03-21", periods=24, freq="h")


def test_levels_beyond_the_fitted_ones_have_logistic_tails():
    fitted, wanted = (0.1, 0.5, 0.9), (0.01, 0.05, 0.95, 0.99)
    found = interpolated(stats.logistic.ppf(fitted), fitted, wanted)
    np.testing.assert_allclose(found, stats.logistic.ppf(wanted))


def test_any_quantile_can_be_asked_for_and_the_mean_is_their_average(model):
    usual, every = model.forecast(OLD, **LIVE), model.forecast(OLD, quantiles="1-99", **LIVE)
    pd.testing.assert_frame_equal(every[list(usual)], usual)
    quantiles = every.filter(regex=r"^q\d")
    assert quantiles.shape[1] == 99 and (np.diff(quantiles) >= 0).all()
    sites = every["site"] != "total"
    assert quantiles[sites].min(axis=None) >= 0 and quantiles[sites].max(axis=None) <= 50
    np.testing.assert_allclose(quantiles.mean(axis=1)[sites], every["mean"][sites], atol=0.3)
    assert list(model.forecast(OLD, quantiles=30, **LIVE))[4:] == ["forecast", "q30", "mean"]


def test_the_mean_lies_above_the_median_in_light_wind_and_below_it_near_the_capacity(run):
    sites = run.predictions.query("site != 'total'")
    skew = sites["mean"] - sites["q50"]
    assert skew[sites["q50"] < 1].mean() > 0 > skew[sites["q50"] > 49].mean()


def test_the_totals_quantiles_are_as_smooth_as_its_forecast(run):
    total = run.predictions.query("site == 'total'")
    changes = total.groupby("origin")[["forecast", "q10", "q90"]].diff()
    roughness = changes.groupby(total["origin"]).diff().abs().mean()
    assert roughness.max() < 1.5 * roughness["forecast"]


def test_quarter_hours_keep_each_hours_energy_and_its_limits(model):
    cap = pd.DataFrame({"site": "a", "start": [TOMORROW[5]], "end": TOMORROW[15]})
    live = LIVE | {"outages": cap.assign(available=3, kind="cap"), "scenarios": 2}
    hours = model.forecast(OLD, **live).set_index(["site", "time"])
    quarters = model.forecast(OLD, deliver_step="15min", energy=True, **live)
    sums = quarters.groupby(["site", quarters["time"].dt.floor("h")], sort=False)
    kept = ["forecast", "mean", "scenario1"]
    np.testing.assert_allclose(sums[kept].sum(), hours[kept], atol=1e-9)
    np.testing.assert_allclose(sums[["q10", "q90"]].sum(), hours[["q10", "q90"]], atol=0.05)
    by_site = quarters.pivot(index="time", columns="site")
    for name in kept:
        np.testing.assert_allclose(by_site[name].eval("a + b - total"), 0, atol=1e-9)
    assert by_site["q90", "a"]["2024-03-21 05:00":"2024-03-21 14:45"].max() <= 3 / 4 + 1e-9
    assert quarters["horizon"][0] == 4 * 15 and set(quarters["period_hours"]) == {0.25}
    assert sums["forecast"].nunique().max() == 4


@pytest.mark.parametrize(("step", "count"), [("1h", 6), ("15min", 1.5)])
def test_a_coarser_step_averages_whole_periods(step, count):
    power = wind(300)["wind_speed"].rename("power_kw").resample("10min").interpolate()
    model = searchlab.search(power, model="nielsen", horizon="1-15", **QUIET).load()
    own, market = (
        model.forecast(power, origin="2024-01-12T09:20", deliver_step=each).set_index("time")
        for each in (None, step)
    )
    hours = market["forecast"]["2024-01-12 10:00":].resample("h").mean()
    np.testing.assert_allclose(hours, own["forecast"]["2024-01-12 10:00":].resample("h").mean())
    assert len(market) == 15 // count


def test_the_bid_is_the_quantile_that_the_penalties_give(model):
    asked = LIVE | {"quantiles": "5,25,50,75"}
    constant = model.forecast(OLD, penalties="30,10", **asked)
    np.testing.assert_allclose(constant["bid"], constant["q25"])
    by_time = pd.DataFrame({"time": TOMORROW[:20], "short": [10, 95] * 10, "long": [30, 5] * 10})
    with pytest.warns(searchlab.ForecastWarning, match="lack 4 periods"):
        varying = model.forecast(OLD, penalties=by_time, **asked)
    hour = varying["time"].dt.hour
    expected = varying["q75"].where(hour % 2 == 0, varying["q5"]).where(hour < 20, varying["q50"])
    np.testing.assert_allclose(varying["bid"], expected)
    assert codes(varying) == ["penalties_absent"]


def test_a_backtest_is_written_and_scored_on_the_markets_terms_and_its_model_keeps_them(run):
    terms = {"deliver_step": "15min", "energy": True, "penalties": (30, 10)}
    sold = searchlab.backtest(OLD, **OPTIONS | terms | {"report": True})
    assert sold.summary["unit"] == "MWh" and len(sold.references) == 4 * len(run.predictions)
    for name, factor in (("mae", 0.25), ("nmae", 1)):
        own, usual = (each.summary["portfolio"][name] for each in (sold, run))
        assert own == pytest.approx(factor * usual, rel=0.1)
    assert sold.summary["decisions"] == run.summary["decisions"]
    live = sold.load().forecast(OLD, **LIVE)
    tested = sold.predictions.query("origin == @NOW").drop(columns="observed")
    pd.testing.assert_frame_equal(live, tested.reset_index(drop=True), atol=1e-4)
    assert searchlab.score(sold, OLD)["mae"] == pytest.approx(searchlab.score(run, OLD)["mae"])
    power = sold.load().forecast(OLD, energy=False, **LIVE)
    np.testing.assert_allclose(power["bid"], 4 * live["bid"])


def test_the_command_and_the_served_model_take_the_same_terms(run, model):
    terms = {"quantiles": "20,80", "deliver_step": "30min", "penalties": "30,10"}
    expected = model.forecast(OLD, energy=True, **terms, **LIVE).loc[:, "forecast":]
    OLD.to_csv("power.csv", index=False)
    WEATHER.to_csv("weather.csv", index=False)
    words = [f"--{name.replace('_', '-')}={value}" for name, value in terms.items()]
    words += ["--energy", "--weather", "weather.csv", "--now", NOW, "--out", "tomorrow"]
    printed = cli("forecast", run.folder, "power.csv", *words).stdout
    runs = WEATHER.assign(time=WEATHER["issued"] + pd.to_timedelta(WEATHER["lead"], "h"))
    request = pd.concat([OLD, runs.drop(columns="lead")], ignore_index=True)
    params = terms | {"energy": "true", "now": str(NOW)}
    served = ServedForecaster(str(run.folder)).predict(request, params)
    for table in (pd.read_csv(io.StringIO(printed)), pd.read_csv("tomorrow.csv"), served):
        np.testing.assert_allclose(table[list(expected)], expected)
    assert set(served["weather_run"]) == {"data 2024-03-20 00:00:00"}


@pytest.mark.parametrize(
    ("options", "told"),
    [
        ({"deliver_step": "7min"}, "divides an hour"),
        ({"penalties": "30"}, "two costs"),
        ({"penalties": "-1,3"}, "two costs"),
        ({"penalties": "absent.csv"}, "no such file"),
        ({"energy": True}, "is not power"),
        ({"resample": "10min", "deliver_step": "1h", "horizon": "1,6"}, "6 successive horizons"),
    ],
)
def test_bad_terms_are_refused_before_the_search(options, told):
    speed = wind(300)["wind_speed"].resample("10min").interpolate()
    with pytest.raises(searchlab.InputError, match=told):
        searchlab.search(speed, model="nielsen", **options, **QUIET)
