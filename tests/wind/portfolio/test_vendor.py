"""A vendor's forecast as a reference, and as a member of the blend."""

import numpy as np
import pandas as pd
import pytest

import searchlab
from tests.wind.portfolio.support import (
    LIVE,
    NOW,
    OLD,
    OPTIONS,
    backtested,
    codes,
    coverage,
    mae,
    vendor_with,
)


@pytest.fixture(scope="module")
def alone(model):
    return backtested(model)


@pytest.mark.parametrize(("noise", "most"), [(0.1, 1.01), (0.6, 1.0), (500, 1.01)])
def test_the_blend_is_as_good_as_the_better_of_the_two(model, alone, noise, most):
    made = backtested(model, vendor=vendor_with(noise))
    for own in (made["site"] == "total", made["site"] != "total"):
        assert mae(made[own]) < most * min(mae(alone[own]), mae(made[own], "vendor_forecast"))
        assert 0.7 < coverage(made[own]) < 0.92


def test_the_weight_follows_a_vendor_that_goes_bad(model, alone):
    good, bad = vendor_with(0.1), vendor_with(500)
    made = backtested(model, vendor=good.where(good["time"] < "2024-03-10", bad))
    later = made["time"] > "2024-03-20"
    assert mae(made[later]) < 1.05 * mae(alone[later])


def test_a_live_forecast_equals_the_backtests_and_reads_nothing_later(model):
    vendor = vendor_with(0.6)
    tested = backtested(model, vendor=vendor).query("origin == @NOW")
    power = OLD.assign(power_mw=OLD["power_mw"].where(OLD["time"] <= NOW, 1.0))
    revised = vendor.assign(issued=vendor["issued"] + pd.Timedelta("2h"), forecast=0.0)
    vendor = pd.concat([vendor, revised[revised["issued"] > NOW]])
    live = model.forecast(power, vendor=vendor, **LIVE)
    np.testing.assert_allclose(live.loc[:, "forecast":], tested.loc[:, "forecast":], atol=1e-4)
    assert not codes(live)


@pytest.mark.parametrize("days", [1, 2])
def test_a_late_delivery_falls_back_on_the_models_own_forecast(model, days):
    """Even if yesterday's delivery reaches tomorrow."""
    vendor = vendor_with(0.1)
    earlier = (vendor.assign(issued=vendor["issued"] - pd.Timedelta(days=k)) for k in range(days))
    vendor = pd.concat(earlier).query("issued < '2024-03-20'")
    with pytest.warns(searchlab.ForecastWarning, match="missing or late"):
        live = model.forecast(OLD, vendor=vendor, **LIVE)
    own = model.forecast(OLD, **LIVE)
    pd.testing.assert_frame_equal(live[list(own)], own)
    assert codes(live) == ["vendor_absent"] and live["vendor_forecast"].isna().all()


def test_a_first_delivery_gets_no_weight_and_a_notice(model):
    with pytest.warns(searchlab.ForecastWarning, match="past deliveries"):
        live = model.forecast(OLD, vendor=vendor_with(0.1).query("time >= '2024-03-21'"), **LIVE)
    np.testing.assert_allclose(live["forecast"], model.forecast(OLD, **LIVE)["forecast"])


@pytest.mark.parametrize(("factor", "code"), [(1000, "vendor_absent"), (0, "vendor_unusual")])
def test_a_trusted_vendors_broken_delivery_draws_a_notice(model, factor, code):
    vendor = vendor_with(0.1)
    vendor.loc[vendor["issued"] > "2024-03-20", "forecast"] *= factor
    with pytest.warns(searchlab.ForecastWarning):
        assert codes(model.forecast(OLD, vendor=vendor, **LIVE)) == [code]


def test_a_misspelt_site_is_named(model):
    vendor = vendor_with(0.6).replace({"farm": {"b": "B"}})
    with pytest.warns(searchlab.ForecastWarning):
        assert codes(model.forecast(OLD, vendor=vendor, **LIVE)) == [
            "unknown_site",
            "vendor_absent",
        ]


def test_it_is_a_reference_on_the_rows_that_it_has():
    vendor = vendor_with(0.6).query("not '2024-03-10' <= time < '2024-03-20'")
    run = searchlab.backtest(OLD, vendor=vendor, **OPTIONS | {"report": True})
    total = run.predictions.query("site == 'total'").dropna()
    headline = run.summary["portfolio"]
    assert headline["vendor_mae"] == pytest.approx(mae(total, "vendor_forecast"))
    gain = 100 * (1 - mae(total) / mae(total, "vendor_forecast"))
    assert headline["gain_over_vendor"] == pytest.approx(gain)
    assert all(row["vendor_mae"] for key in ("test", "sites") for row in run.summary[key])
    assert "the vendor&#39;s forecast" in (run.folder / "report.html").read_text()
    assert searchlab.score(run, OLD)["against"][0]["name"] == "the vendor"
    with pytest.warns(searchlab.ForecastWarning, match="got none now"):
        run.load().forecast(OLD, **LIVE)


@pytest.mark.parametrize(
    ("change", "told"),
    [
        (lambda vendor: vendor.assign(farm=vendor["farm"] + "x"), "no forecast for"),
        (lambda vendor: vendor.drop(columns="farm"), "column `site`"),
        (lambda vendor: vendor.rename(columns={"forecast": "forecast_kw"}), "Convert it"),
    ],
)
def test_a_file_that_cannot_be_the_vendors_is_refused(model, change, told):
    with pytest.raises(searchlab.InputError, match=told):
        model.forecast(OLD, vendor=change(vendor_with(0.6)), **LIVE)
