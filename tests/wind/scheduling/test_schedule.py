import numpy as np
import pandas as pd
import pytest

import searchlab
from searchlab import InputError
from searchlab.wind.serving.pyfunc import ServedForecaster
from tests.support import PLAIN_LINEAR, QUIET, cli, farms_and_runs

ZONE = "Europe/London"
GATE = {"issue_at": "09:00", "timezone": ZONE, "model": "persistence", **QUIET}


def counting(start, days, step="1h"):
    """Each value is its row's number, so that a forecast by persistence shows what it saw."""
    times = pd.date_range(start, pd.Timestamp(start) + pd.Timedelta(days=days), freq=step, tz="UTC")
    return pd.Series(np.arange(len(times), dtype=float), times.rename("time"), name="power")


def local(times):
    return pd.to_datetime(times, utc=True).dt.tz_convert(ZONE)


@pytest.mark.parametrize("step", ["1h", "30min", "15min"])
@pytest.mark.parametrize(("start", "hours"), [("2024-02-25", 23), ("2024-09-22", 25)])
def test_each_forecast_is_for_the_whole_of_the_next_local_day(start, hours, step):
    power, first = counting(start, 40, step), pd.Timestamp(start) + pd.Timedelta(days=30)
    run = searchlab.backtest(power, first_origin=str(first.date()), data_delay="3h", **GATE)
    table = run.predictions.assign(
        origin=lambda t: local(t["origin"]), time=lambda t: local(t["time"])
    )
    assert set(table["origin"].dt.strftime("%H:%M")) == {"09:00"}
    for origin, rows in table.groupby("origin"):
        days = [pd.Timestamp(origin.date() + pd.Timedelta(days=k), tz=ZONE) for k in (1, 2)]
        assert rows["time"].tolist() == pd.date_range(*days, freq=step, inclusive="left").tolist()
        assert rows["forecast"].to_numpy() == pytest.approx(power[origin - pd.Timedelta("3h")])
    assert set(table.groupby("origin").size() * pd.Timedelta(step) / pd.Timedelta("1h")) == {
        24,
        hours,
    }
    assert (table["horizon"] * pd.Timedelta(step) == table["time"] - table["origin"]).all()
    assert len(run.references) == len(table)


@pytest.fixture(scope="module")
def gated(tmp_path_factory):
    power = counting("2024-02-01", 50)
    return power, searchlab.search(
        power, data_delay="3h", out=tmp_path_factory.mktemp("run"), **GATE
    )


def test_the_expected_delay_draws_no_warning_and_a_longer_one_does(gated):
    power, model = gated[0], gated[1].load()
    for until, is_late in (("06:00", False), ("11:00", False), ("03:00", True)):
        table = model.forecast(power[: f"2024-03-15 {until}"])
        assert str(table["origin"][0]) == "2024-03-15 09:00:00+00:00"
        assert str(table["time"][0]) == "2024-03-16 00:00:00+00:00"
        assert ["silent for up to 3 steps" in note for note in table.attrs["notes"]] == [
            True
        ] * is_late
    longer = model.forecast(power, now="2024-03-15 09:00", data_delay="5h")
    assert (
        longer["forecast"][0] == pytest.approx(power["2024-03-15 04:00"]) and longer.attrs["notes"]
    )


@pytest.mark.parametrize(
    ("now", "origin", "seen"),
    [
        ("09:00", "15", "15 06:00"),
        ("17:20", "15", "15 06:00"),
        ("08:50", "15", "15 05:00"),
        ("07:00", "14", "14 06:00"),
    ],
)
def test_now_sees_only_what_was_known(gated, now, origin, seen):
    table = gated[1].load().forecast(gated[0], now=f"2024-03-15 {now}")
    assert str(table["origin"][0]) == f"2024-03-{origin} 09:00:00+00:00"
    assert table["forecast"][0] == pytest.approx(gated[0][f"2024-03-{seen}"])


def test_the_command_the_served_model_and_the_decisions_keep_the_timetable(gated):
    power, run = gated
    power.to_csv("power.csv")
    printed = cli("forecast", run.folder, "power.csv", "--now", "2024-03-15T09:00").stdout
    assert printed.splitlines()[1].startswith("2024-03-15 09:00:00+00:00,15,2024-03-16 00:00")
    served = ServedForecaster(str(run.folder)).predict(
        power.reset_index(), {"now": "2024-03-15T09:00"}
    )
    assert served["horizon"].tolist() == list(range(15, 39)) and not served["warnings"][0]
    assert run.load().forecast(power, now="2024-03-15T09:00", scenarios=3).shape == (24, 11)
    assert len(searchlab.ramps(run.load(), power, now="2024-03-15T09:00")) == 24
    assert len(searchlab.windows(run.load(), power, now="2024-03-15T09:00")) == 19


def test_several_gates_between_the_steps_deliver_the_rest_of_today_too():
    power = counting("2024-05-01", 40)
    options = GATE | {"issue_at": "09:30,15:00", "deliver": "D+0,D+1", "data_delay": "45min"}
    table = searchlab.search(power, **options).load().forecast(power, now="2024-06-08 10:00")
    assert [str(each)[5:16] for each in (table["origin"][0], *table["time"].iloc[[0, -1]])] == [
        *("06-08 09:30", "06-08 10:00", "06-09 23:00")
    ]
    assert table["forecast"][0] == pytest.approx(power["2024-06-08 07:00"])  # 08:00 in London.


def test_a_model_with_enough_horizons_delivers_a_day_and_another_is_refused():
    power, asked = counting("2024-01-01", 50), {"issue_at": "10:00", "now": "2024-02-15 10:00"}
    long, short = (
        searchlab.search(power, model="persistence", horizon=h, **QUIET).load()
        for h in ("1-48", "1-24")
    )
    assert long.forecast(power, **asked)["horizon"].tolist() == list(range(14, 38))
    with pytest.raises(InputError, match="lacks the horizons"):
        short.forecast(power, **asked)


def test_whole_days_between_origins_keep_the_local_time():
    options = GATE | {"issue_at": None, "origin_every": "2d", "horizon": 3, "data_delay": "1h"}
    run = searchlab.backtest(counting("2024-02-25", 45), first_origin="2024-03-26 10:00", **options)
    origins = local(run.predictions["origin"])
    assert set(origins.dt.hour) == {10} and origins.dt.day.tolist()[:5] == [26, 28, 30, 1, 3]
    assert not [text for text in run.summary["warnings"] if "made for origins" in text]


@pytest.mark.parametrize("first", ["2024-03-26 10:00", "2024-10-22 10:00"])
@pytest.mark.parametrize(
    "options",
    [
        {"search_every": "4d", "refit_every": "never"},
        {"issue_at": None, "origin_every": "1d", "horizon": 3, "refit_every": "4d"},
    ],
)
def test_refits_and_searches_in_whole_days_keep_the_local_time(first, options):
    power = counting(pd.Timestamp(first).normalize() - pd.Timedelta(days=30), 45)
    options = GATE | {"issue_at": "10:00", "data_delay": "2h"} | options
    fits = searchlab.backtest(power, first_origin=first, **options).summary["fits"]
    times = local(pd.Series(fits)).dt.tz_localize(None)
    assert times.tolist() == list(pd.date_range(first, periods=4, freq="4D"))


def test_a_run_counts_if_it_arrives_by_the_gate_however_late_the_meter_is():
    power, runs = farms_and_runs(names="a", leads=range(1, 49))
    power, runs = power.drop(columns="farm"), runs.drop(columns="farm")
    options = {"issue_at": "09:00", "data_delay": "5h", "weather_delay": "9h"}
    model = searchlab.search(power, weather=runs, **options, **PLAIN_LINEAR, **QUIET).load()

    def without(issued):
        kept = runs[runs["issued"] != issued]
        return model.forecast(power, weather=kept, now="2024-02-25 09:00")["forecast"].tolist()

    assert without("2024-02-25 12:00") == without("2024-02-26") != without("2024-02-25")


def test_compare_takes_a_timetable_and_now():
    options = {k: v for k, v in GATE.items() if k != "model"} | {"repeats": 1, "now": "2024-04-05"}
    done = searchlab.compare(counting("2024-02-01", 80), models="persistence,nielsen", **options)
    rows = done.runs[0].predictions.dropna()
    assert local(rows["time"]).max() <= pd.Timestamp("2024-04-05", tz=ZONE)
    mae = done.groups.set_index("model")["mae"][done.runs[0].summary["model"]]
    assert mae == pytest.approx((rows["forecast"] - rows["observed"]).abs().mean())


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"issue_at": "9am"}, "as in 09:00"),
        ({"deliver": "tomorrow"}, r"as in D\+1"),
        ({"issue_at": None, "deliver": "D+1"}, "needs --issue-at"),
        ({"origin_every": "1d"}, "not both"),
        ({"issue_at": "09:10,09:20"}, "within one step"),
        ({"issue_at": "23:30", "deliver": "D+0"}, "No step"),
        ({"data_delay": "-3h"}, "--data-delay takes a duration"),
    ],
)
def test_a_timetable_that_cannot_be_kept_is_refused(options, message):
    with pytest.raises(InputError, match=message):
        searchlab.search(counting("2024-02-01", 40), **GATE | options)
