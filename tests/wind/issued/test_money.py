"""Revenue, against sums by hand."""

import numpy as np
import pandas as pd
import pytest

import searchlab

HOURS = pd.date_range("2025-01-01", periods=48, freq="h", name="time")
POWER = pd.DataFrame({"power_mw": [10.0, 30.0] * 24}, HOURS)
FORECAST = pd.DataFrame({"forecast": 20.0}, HOURS)
PRICES = pd.DataFrame({"day_ahead": 50.0, "short": 80.0, "long": 41.0}, HOURS)
SOLD_20 = 24 * (2 * 20 * 50 - 10 * 80 + 10 * 41)


def test_each_seller_in_total_and_by_day():
    vendor = pd.DataFrame({"theirs": 30.0}, HOURS)
    found = searchlab.score(FORECAST.assign(bid=10.0), POWER, against=vendor, prices=PRICES)
    expected = {"forecast": SOLD_20, "bid": 24 * (2 * 10 * 50 + 20 * 41)}
    expected |= {"table 1": 24 * (2 * 30 * 50 - 20 * 80), "perfect": 24 * 40 * 50}
    money = found["money"]
    assert money["revenue"] == pytest.approx(expected) and found["revenue"] == expected["bid"]
    assert money["imbalance_cost"]["forecast"] == pytest.approx(24 * (10 * 30 + 10 * 9))
    assert [day["revenue"]["bid"] for day in money["days"]] == [expected["bid"] / 2] * 2


def test_one_imbalance_price_may_be_negative():
    prices = pd.DataFrame({"day_ahead": 50.0, "imbalance": [100.0, -20.0] * 24}, HOURS)
    revenue = searchlab.score(FORECAST, POWER, prices=prices)["revenue"]
    assert revenue == pytest.approx(24 * (2 * 20 * 50 - 10 * 100 - 10 * 20))


def finer(table):
    quarters = pd.date_range(HOURS[0], periods=192, freq="15min", name="time")
    return table.reindex(quarters, method="ffill")


@pytest.mark.parametrize(
    ("forecast", "power", "prices"),
    [
        (FORECAST * 1000, (POWER * 1000).set_axis(["power_kw"], axis=1), PRICES),
        (finer(FORECAST), finer(POWER), PRICES),
        (FORECAST, POWER, finer(PRICES)),
        (FORECAST, POWER, pd.concat([PRICES[:24], finer(PRICES)[96:]])),
        (finer(FORECAST / 4), finer(POWER / 4).set_axis(["power_mwh"], axis=1), PRICES),
        (finer(FORECAST / 4).assign(period_hours=0.25), POWER, PRICES),
    ],
    ids=["kW", "quarters", "finer prices", "prices that change step", "MWh", "--energy"],
)
def test_units_and_steps_do_not_change_the_money(forecast, power, prices):
    assert searchlab.score(forecast, power, prices=prices)["revenue"] == pytest.approx(SOLD_20)


def test_a_portfolios_errors_offset_each_other():
    power = pd.concat([POWER.assign(site="a"), (40 - POWER).assign(site="b")])
    forecast = pd.concat([FORECAST.assign(site=name) for name in "ab"])
    found = searchlab.score(forecast, power, site="site", prices=PRICES)
    assert found["revenue"] == 48 * 40 * 50 and found["mae"] == 10
    assert found["portfolio"]["mae"] == 0


def test_each_period_is_sold_once_by_the_first_forecast_of_the_day_before():
    issues = {"-39h": 0.0, "-15h": 20.0, "-9h": 5.0}
    forecasts = pd.concat(
        FORECAST.assign(origin=HOURS.floor("D") + pd.Timedelta(ahead), forecast=value)
        for ahead, value in issues.items()
    )
    found = searchlab.score(forecasts, POWER, prices=PRICES)
    assert found["revenue"] == pytest.approx(SOLD_20)
    assert [row["issue_time"] for row in found["issue_times"]] == ["09:00", "15:00"]


def test_periods_without_a_price_are_left_out_with_a_notice():
    found = searchlab.score(FORECAST, POWER, prices=PRICES.drop(HOURS[10:34]))
    assert found["revenue"] == pytest.approx(SOLD_20 / 2)
    assert [each["code"] for each in found["notices"]] == ["prices_absent"]


@pytest.mark.parametrize(
    ("prices", "told"),
    [
        (PRICES.drop(columns="long"), "needs the columns"),
        (PRICES.assign(imbalance=1), "Keep one kind"),
        (pd.concat([PRICES, PRICES + 1]), "different rows for one time"),
        (PRICES.assign(short=np.where(HOURS.hour, "80", "dear")), "dear"),
    ],
)
def test_bad_prices_are_refused(prices, told):
    with pytest.raises(searchlab.InputError, match=told):
        searchlab.score(FORECAST, POWER, prices=prices)
