from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import searchlab
from searchlab import InputError
from searchlab.wind.data.fleet_reader import read_fleet
from searchlab.wind.serving.pyfunc import ServedForecaster
from tests.support import PLAIN_LINEAR, QUIET, farms_and_runs

POWER, RUNS = farms_and_runs()
OPTIONS = {"site": "farm", "horizon": "1-24", "total": True, "capacity": 1} | PLAIN_LINEAR | QUIET
ORIGIN, NUMBERS = "2024-02-25", ["forecast", "q10", "q50", "q90"]


def outages(*rows):
    return pd.DataFrame(rows, columns=["site", "start", "end", "available", "kind", "announced"])


def during(start, end):
    return (POWER["farm"] == "a") & POWER["time"].between(start, end, inclusive="left")


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    return searchlab.search(POWER, weather=RUNS, out=tmp_path_factory.mktemp("run"), **OPTIONS)


def test_forecasts_quantiles_scenarios_and_the_total_keep_to_what_is_available(run):
    planned = outages(
        ("a", "2024-02-25 03:00", "2024-02-25 08:00", 0.5, "derate", None),
        ("a", "2024-02-25 08:00", "2024-02-25 14:00", 0.2, "cap", ORIGIN),
        (None, "2024-02-25 14:00", "2024-02-25 16:00", 0, None, None),
        ("b", "2024-02-25 01:00", "2024-02-25 09:00", 0, None, "2024-02-25 00:01"),
    )
    free, held = (
        run.load()
        .forecast(POWER, weather=RUNS, origin=ORIGIN, outages=each, scenarios=200)
        .set_index(["site", "horizon"])
        for each in (None, planned)
    )
    expected = free[NUMBERS].copy()
    expected.loc[("a", 3) : ("a", 7)] *= 0.5
    expected.loc[("a", 8) : ("a", 13)] = expected.loc[("a", 8) : ("a", 13)].clip(upper=0.2)
    expected.loc[(slice(None), [14, 15]), :] = 0
    pd.testing.assert_frame_equal(held[NUMBERS].loc[["a", "b"]], expected.loc[["a", "b"]])
    paths = held.filter(like="scenario")
    assert (
        paths.loc["a"].loc[8:13].max(axis=None) == 0.2
        and paths.loc["a"].loc[3:7].max(axis=None) <= 0.5
    )
    total = held.loc["total"].loc[:, "forecast":]
    assert not total.loc[14:15].any(axis=None) and not held.attrs["notes"]
    assert total["forecast"].tolist() == pytest.approx(
        (held.loc["a"]["forecast"] + held.loc["b"]["forecast"]).tolist()
    )
    assert (total["q10"] <= total["q90"]).all() and (
        total["q90"] <= free.loc["total"]["q90"] + 1e-9
    ).all()


def test_a_model_learns_the_whole_farm_from_a_derated_history(run):
    derated = POWER.assign(
        power=POWER["power"].mask(during("2024-01-10", "2024-02-05"), POWER["power"] / 2)
    )
    planned = outages(("a", "2024-01-10", "2024-02-05", 0.5, None, "2024-02-06"))
    told = searchlab.search(derated, weather=RUNS, outages=planned, **OPTIONS)
    pd.testing.assert_frame_equal(told.predictions, run.predictions, atol=1e-6)
    untold = searchlab.search(derated, weather=RUNS, **OPTIONS)
    assert untold.sites["mae"][0] > 1.2 * told.sites["mae"][0]
    notes = told.load().forecast(derated, weather=RUNS).attrs["notes"]
    assert any("trained with --outages and got none" in note for note in notes)


def test_without_weather_output_that_rose_to_a_cap_is_forecast_from():
    data = POWER[POWER["farm"] == "a"].set_index("time")["power"]
    options = {"model": "persistence", "horizon": 1, "capacity": 1}
    model = searchlab.search(data[:"2024-02-20"], **options | QUIET).load()
    cap = outages((None, "2024-02-24 22:00", "2024-02-25 01:00", 0.6, "cap", None))
    # In the second case the cap cut the output, and the wind did not drop.
    for before, expected in ((0.2, 0.6), (0.9, 0.9)):
        recent = data[: pd.Timestamp(ORIGIN)].copy()
        recent.iloc[-4:] = [before, 0.6, 0.6, 0.6]
        assert model.forecast(recent, outages=cap)["forecast"].item() == pytest.approx(expected)


def test_a_planned_stop_is_neither_a_stuck_sensor_nor_a_silent_one(run):
    stopped = POWER.assign(power=POWER["power"].mask(during("2024-02-21", "2024-02-26"), 0))
    planned = outages(("a", "2024-02-21", "2024-02-26", 0, None, None))
    forecast = run.load().forecast
    assert forecast(stopped, weather=RUNS, origin=ORIGIN).attrs["notes"]
    assert not forecast(stopped, weather=RUNS, origin=ORIGIN, outages=planned).attrs["notes"]
    assert "stuck" in str(read_fleet(stopped, site="farm").warnings)
    assert not read_fleet(stopped, site="farm", outages=planned).warnings
    (note,) = forecast(POWER, weather=RUNS, origin=ORIGIN, outages=planned).attrs["notes"]
    assert "above what was stated to be available" in note


def test_a_capacity_column_is_followed_and_carried_forward():
    size = np.where(during("2024-02-20", "2024-03-01"), 0.4, 1.0)
    data = POWER.assign(power=POWER["power"] * size, size=size)
    run = searchlab.search(data, weather=RUNS, target="power", **OPTIONS | {"capacity": "size"})
    rows = run.predictions.query("site == 'a' and '2024-02-20' <= time")
    assert (
        0.3 < rows["q90"].max() <= 0.4 and (rows["forecast"] - rows["observed"]).abs().mean() < 0.05
    )
    live = run.load().forecast(data[data["time"] <= ORIGIN], weather=RUNS).set_index("site")
    assert live.loc["a", "q90"].max() <= 0.4 < live.loc["b", "q90"].max()
    notes = run.load().forecast(POWER, weather=RUNS).attrs["notes"]
    assert any("capacity column 'size' and got none" in note for note in notes)


def test_a_served_model_takes_outages_as_rows(run):
    runs = RUNS.assign(time=RUNS["issued"] + pd.to_timedelta(RUNS["lead"], "h")).drop(
        columns="lead"
    )
    stop = pd.DataFrame(
        {"farm": ["a"], "time": pd.Timestamp(ORIGIN), "end": "2024-02-27", "available": 0}
    )
    table = ServedForecaster(str(run.folder)).predict(
        pd.concat([POWER, runs, stop]), {"origin": ORIGIN}
    )
    highest = table.groupby("site")["q90"].max()
    assert highest["a"] == 0 < highest["b"]


def read(text, **options):
    Path("outages.csv").write_text(text)
    power = POWER.rename(columns={"power": "power (MW)"})
    return read_fleet(power, site="farm", outages="outages.csv", **options)


def test_files_of_outages_as_people_write_them():
    text = "Site;Start;End;Available (MW)\na;13.02.2024 06:00;14.02.2024;0,5\n;01.02.2024;;0,25\n"
    fleet = read(text, timezone="Europe/Berlin")
    own = fleet.sites["a"].outages
    assert own.available.tolist() == [0.5, 0.25] and own.end[1] == np.inf
    assert own.start.tolist() == [
        pd.Timestamp(t).timestamp() for t in ("2024-02-13T05Z", "2024-01-31T23Z")
    ]
    assert len(fleet.sites["b"].outages.start) == 1
    assert not len(read("start,end,available\n").sites["a"].outages.start)
    assert (
        "no site 'c'" in read("site,start,end,available\nc,2024-01-05,2024-01-06,0\n").warnings[0]
    )


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("start,end\n2024-01-05,2024-01-06", "lacks 'available'"),
        ("start,end,available\n2024-01-06,2024-01-05,0", "does not end after"),
        ("start,end,available\n2024-01-05,2024-01-06,-1", "from 0 up"),
        ("start,end,available\n2024-01-05,2024-01-06,50%", "not a plain number"),
        ("start,end,available (kW)\n2024-01-05,2024-01-06,5", "in the unit of"),
        ("start,end,available,kind\n2024-01-05,2024-01-06,0,caps", "Did you mean 'cap'"),
        ("start,end,available\n2024-01-05T00:00Z,2024-01-06T00:00Z,0", "--timezone"),
    ],
)
def test_outages_that_make_no_sense_are_refused(text, message):
    with pytest.raises(InputError, match=message):
        read(text)
