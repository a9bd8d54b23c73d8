"""Which end of its period a reading's time marks."""

import json

import numpy as np
import pandas as pd
import pytest

import searchlab
from searchlab import InputError, read_series
from tests.support import QUIET, cli, wind

QUARTERS = pd.date_range(
    "2025-10-24", periods=96 * 4, freq="15min", tz="Europe/Berlin", name="time"
)
POWER = pd.Series(np.random.default_rng(0).uniform(0, 50, len(QUARTERS)), QUARTERS, name="power")


@pytest.mark.parametrize("resample", [None, "1h"])
@pytest.mark.parametrize("stamps", [None, "start", "end"])
def test_every_row_is_at_the_start_of_its_period_over_a_clock_change(stamps, resample):
    written = POWER.shift(freq="15min") if stamps == "end" else POWER
    found = read_series(
        written.tz_localize(None), stamps=stamps, resample=resample, timezone="Europe/Berlin"
    ).values
    expected = POWER.resample(resample).mean() if resample else POWER
    assert found.index.equals(expected.index) and np.allclose(found, expected)


def test_the_chosen_days_are_those_of_the_periods():
    written = POWER.shift(freq="15min")
    found = read_series(written, stamps="end", start="2025-10-25", end="2025-10-25").values
    assert np.allclose(found, POWER["2025-10-25"])


@pytest.mark.parametrize(
    ("stamps", "rows", "hours"),
    [("start", 11, 2), ("start", 12, 3), ("end", 13, 4), ("end", 12, 3)],
)
def test_an_unfinished_last_hour_is_left_out(stamps, rows, hours):
    assert len(read_series(POWER[:rows], stamps=stamps, resample="1h")) == hours


@pytest.mark.parametrize(("stamps", "origin"), [("start", "09:50"), ("end", "10:00")])
def test_a_resampled_forecast_reads_no_stamp_after_its_origin(stamps, origin):
    speed = wind(500)["wind_speed"].resample("10min").interpolate()
    options = {"model": "persistence", "horizon": 1, "resample": "1h", "stamps": stamps}
    model, origin = searchlab.search(speed, **options, **QUIET).load(), f"2024-01-20 {origin}"
    made = model.forecast(speed.where(speed.index <= origin, 15.0), origin=origin)
    assert made["origin"][0] == pd.Timestamp(origin)
    assert made["forecast"][0] == pytest.approx(speed[:origin][-6:].mean())


def test_the_delay_counts_from_the_stamp_as_written():
    speed, options = wind(600)["wind_speed"], {"model": "nielsen", "issue_at": "09:00"} | QUIET
    usual = searchlab.search(speed, data_delay="3h", **options)
    late = searchlab.search(speed.shift(freq="h"), stamps="end", data_delay="2h", **options)
    pd.testing.assert_frame_equal(late.predictions, usual.predictions)
    now = {"now": "2024-01-22T09:00"}
    pd.testing.assert_frame_equal(
        late.load().forecast(speed.shift(freq="h"), **now), usual.load().forecast(speed, **now)
    )


@pytest.mark.parametrize(
    ("name", "which"),
    [("Interval End", "end"), ("SETTLEMENTDATE", "end"), ("start_time", "start"), ("time", None)],
)
def test_inspect_says_what_a_header_tells(name, which):
    POWER.rename_axis(name).to_csv("power.csv")
    found = json.loads(cli("inspect", "power.csv", "--json").stdout)
    assert found["layout"].get("stamps", "the None").startswith(f"the {which}")
    assert any("--stamps end" in text for text in found["warnings"]) == (which == "end")


def test_numbered_periods_cannot_be_moved():
    periods = pd.DataFrame({"date": "2025-01-01", "period": range(1, 49), "power": range(48)})
    with pytest.raises(InputError, match="numbers the periods"):
        read_series(periods, stamps="end")
