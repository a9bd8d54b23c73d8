"""Scores compare the same periods, and only what was really measured."""

import numpy as np
import pandas as pd
import pytest

import searchlab

QUARTERS = pd.date_range("2025-01-01", periods=96 * 20, freq="15min", name="time")


@pytest.fixture
def readings():
    return pd.Series(
        np.random.default_rng(0).uniform(10, 50, len(QUARTERS)), QUARTERS, name="power"
    )


def hourly(readings):
    return readings.resample("1h").mean()


def codes(scores):
    return [each["code"] for each in scores["notices"]]


def test_hourly_forecasts_meet_the_hours_mean_and_a_finer_vendor_is_averaged(readings):
    own, vendor = hourly(readings).rename("forecast"), (readings + 1).rename("forecast")
    scores = searchlab.score(own, readings, against=vendor)
    assert scores["mae"] < 1e-9 and scores["against"][0]["mae"] == pytest.approx(1)
    assert (scores["n"], codes(scores)) == (480, ["resampled"])


def test_a_sparse_forecast_of_quarter_hours_is_not_taken_for_an_hourly_one(readings):
    own = readings[::4].rename("forecast").reset_index()
    own = own.assign(origin=own["time"] - pd.Timedelta("1h"), horizon=4)
    assert searchlab.score(own[["origin", "horizon", "time", "forecast"]], readings)["mae"] == 0


def test_zeros_at_the_end_and_readings_from_the_future_are_not_scored(readings):
    own = hourly(readings).rename("forecast")
    padded = hourly(readings).mask(own.index >= "2025-01-19", 0)
    scores = searchlab.score(own, padded)
    assert (scores["mae"], scores["unobserved"]) == (0, 48) and "unscored" in codes(scores)
    around_now = pd.date_range(
        end=pd.Timestamp.now().ceil("h") + pd.Timedelta("2h"), periods=480, freq="h"
    )
    assert (
        searchlab.score(own.set_axis(around_now), hourly(readings).set_axis(around_now))["n"] == 477
    )


@pytest.mark.parametrize("shift", [-1, 0, 1, 5])
@pytest.mark.parametrize("seed", range(3))
def test_stamps_that_moved_by_a_step_are_named(shift, seed):
    rng, times = np.random.default_rng(seed), QUARTERS[::4]
    power = pd.Series(100 + rng.normal(size=480).cumsum(), times, name="power")
    own = (power + rng.normal(0, 0.5, 480)).rename("forecast")
    assert ("stamps_moved" in codes(searchlab.score(own, power.shift(shift)))) == (abs(shift) == 1)
