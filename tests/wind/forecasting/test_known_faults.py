"""Faults that once gave a wrong result without a word, each with its right value."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

import searchlab
from searchlab import InputError
from searchlab.wind.data.fleet_reader import read_fleet
from searchlab.wind.evaluation.metrics import interval_metrics
from searchlab.wind.serving.pyfunc import ServedForecaster
from tests.support import PLAIN_LINEAR, RUNS, farms_and_runs, fitted, fleet, problem_of, wind

LINEAR = {"learner": "linear", "reservoir": False, "random_layer": False, "loss": "squared"}
QUIET = {"workers": 0, "tracking_uri": "none", "report": False}


def model_of(power, runs, **options):
    options = {"horizon": "1,6,12", "capacity": 1, "params": LINEAR, "budget": 1} | options
    return searchlab.search(power, weather=runs, **RUNS | QUIET | options).load()


def farm(seed):
    power, runs = farms_and_runs(80, names=["a"], seed=seed)
    runs["rain"] = np.random.default_rng(seed).gamma(0.5, 1, len(runs))
    return power, runs.rename(columns={"ws": "ws (m/s)"})


def is_nearer(found, right, than):
    """Whether a figure is nearer to the right one than to what the fault would give."""
    return abs(found - right) < abs(found - than)


@pytest.fixture(scope="module")
def data():
    return farm(0)


@pytest.fixture(scope="module", params=range(3))
def seeded(request, tmp_path_factory):
    power, runs = farm(request.param)
    return power, runs, model_of(power, runs, out=tmp_path_factory.mktemp("run"))


@pytest.fixture(scope="module")
def model(data, tmp_path_factory):
    return model_of(*data, out=tmp_path_factory.mktemp("run"))


def replayed(model, power, runs):
    table = model.backtest(model.read_fleet(power, runs), np.arange(1600, 1900, 7))
    return (table["forecast"] - table["observed"]).abs().mean()


def notes(table):
    return " ".join(table.attrs["notes"])


@pytest.mark.parametrize(("name", "factor"), [("ws (kn)", 3600 / 1852), ("WS_kmh", 3.6)])
def test_a_stated_unit_is_converted(data, model, name, factor):
    power, runs = data
    other = runs.drop(columns="ws (m/s)").assign(**{name: factor * runs["ws (m/s)"]})
    found = model.forecast(power, weather=other, strict=True)
    pd.testing.assert_frame_equal(found, model.forecast(power, weather=runs))


def test_a_refit_learns_from_the_days_that_have_weather(seeded):
    """It must be nearer to a refit on those days alone than to a forecast without weather."""
    power, runs, model = seeded
    past, recent = power[:1560], runs[runs["issued"] >= "2024-02-20"]
    with pytest.warns(searchlab.ForecastWarning, match="cover only 23%"):
        whole = model.refit(past, weather=recent)
    cut = model.refit(past[past["time"] >= "2024-02-20"], weather=recent)
    errors = [replayed(each, power, runs) for each in (whole, cut)]
    assert is_nearer(*errors, than=replayed(model, power, runs[runs["issued"] < "2024-01-05"]))


def test_an_empty_side_column_spares_the_wind(seeded):
    power, runs, model = seeded
    without_weather = replayed(model, power, runs[runs["issued"] < "2024-01-05"])
    for holed in (runs.assign(rain=np.nan), runs.drop(columns="rain")):
        errors = replayed(model, power, holed), replayed(model, power, runs)
        assert is_nearer(*errors, than=without_weather)
        assert "'rain'" in notes(model.forecast(power, weather=holed))
    with pytest.raises(InputError, match="needs 'ws"):
        model.forecast(power, weather=runs.drop(columns="ws (m/s)"))


def test_lines_that_end_in_a_comma(data):
    Path("runs.csv").write_text(data[1].to_csv(index=False).replace("\n", ",\n"))
    assert problem_of(data[0], weather="runs.csv", **RUNS).encoding.weather == (
        ("ws (m/s)", "rain"),
    )


def test_keeping_only_recent_runs_hardly_changes_the_interval(seeded):
    power, runs, model = seeded
    widths = []
    for kept in (runs[runs["issued"] > "2024-03-17"], runs, runs[runs["issued"] < "2024-01-05"]):
        table = model.forecast(power, weather=kept)
        widths.append((table["q90"] - table["q10"]).mean())
    assert is_nearer(*widths[:2], than=widths[2])


def test_providers_in_the_other_order_are_put_back(data):
    power, runs = data
    runs.to_csv("good.csv", index=False)
    runs.assign(**{"ws (m/s)": 1.4 * runs["ws (m/s)"][::-1].to_numpy()}).to_csv(
        "bad.csv", index=False
    )
    model = model_of(power, ["good.csv", "bad.csv"])
    swapped = model.forecast(power, weather=["bad.csv", "good.csv"], strict=True)
    pd.testing.assert_frame_equal(swapped, model.forecast(power, weather=["good.csv", "bad.csv"]))
    unnamed = [pd.read_csv(name) for name in ("bad.csv", "good.csv")]
    assert "of provider 1" in notes(model.forecast(power, weather=unnamed))


def test_the_linear_learner_leaves_curtailment_out(seeded):
    power, runs, model = seeded
    spell = np.arange(len(power)) // 10
    is_windy = power["power"].groupby(spell).transform("mean") > 0.6
    is_held = is_windy & (np.random.default_rng(0).random(len(power)) < 0.35)[spell]
    held = power.assign(power=power["power"].mask(is_held, 0.2))
    errors = [replayed(each, power, runs) for each in (model_of(held, runs), model)]
    # Noise hides the flat spells, so this model learns them as they are.
    noisy = held.assign(power=held["power"] + is_held * np.resize([0.04, -0.04], len(held)))
    assert is_nearer(*errors, than=replayed(model_of(noisy, runs), power, runs))


def test_a_stopped_farm_is_named_and_its_band_reaches_zero(data, model):
    power, runs = data
    origin = 1600 + power["power"][1600:].rolling(18).mean().argmax()
    stopped = power[: origin + 1].copy()
    stopped.loc[origin - 17 :, "power"] = 0.0
    table = model.forecast(stopped, weather=runs)
    assert "a stop or a curtailment" in notes(table) and table["q10"].max() == 0


def runs_read(power, runs, **options):
    read = read_fleet(power, weather=runs, timezone="Europe/Berlin", **RUNS | options)
    return read.first.runs[0], " ".join(read.warnings)


def test_unmarked_runs_are_in_the_weathers_own_zone(data):
    power, runs = data
    marked = runs_read(power, runs.assign(issued=runs["issued"].dt.tz_localize("UTC")))[0]
    named, said = runs_read(power, runs, weather_timezone="UTC")
    assert named.digest() == marked.digest() and not said
    assumed, said = runs_read(power, runs)
    assert (assumed.issued == marked.issued - 3600).all() and "taken to be in Europe/Berlin" in said


def test_netcdf_runs_are_in_utc(data):
    power, runs = data
    runs.set_index(["issued", "lead"])[["rain"]].to_xarray().to_netcdf("runs.nc", engine="h5netcdf")
    found, said = runs_read(power, "runs.nc")
    assert found.issued[0] == pd.Timestamp("2024-01-01", tz="UTC").timestamp() and not said


def test_a_repeated_autumn_hour_in_valid_times():
    times = pd.date_range("2024-10-26 12:00", periods=24, freq="h", tz="Europe/Berlin")
    local = times.tz_localize(None)
    power = pd.DataFrame({"time": local, "farm": "a", "power": np.arange(24.0)})
    runs = pd.DataFrame({"issued": local[0], "time": local, "ws": np.arange(24.0)})
    found = runs_read(power, runs, lead=None, valid="time")[0]
    assert found.valid.tolist() == [time.timestamp() for time in times]
    assert found.values["ws"].tolist() == list(range(24))


def test_a_weather_only_model_reads_the_origin_on_the_datas_clock(data):
    model = model_of(*data, weather_only=True, timezone="America/Recife")
    alone = model.forecast(weather=data[1], origin="2024-03-15T09:00")
    assert alone["origin"][0] == pd.Timestamp("2024-03-15 12:00", tz="UTC")
    with_power = model.forecast(data[0], weather=data[1], origin="2024-03-15T09:00")
    np.testing.assert_allclose(alone["forecast"], with_power["forecast"])


@pytest.fixture(scope="module")
def with_total():
    problem = problem_of(fleet(2000), "nielsen", site="farm", total=True, quantiles="10,50,90")
    return fitted(problem).forecaster


def test_the_totals_interval_widens_with_silent_sites(with_total):
    table = fleet(2000)
    table.loc[(table["farm"] != "west") & (table["time"] > "2024-03-14"), "wind_speed"] = np.nan
    found = with_total.forecast(table)
    width = found.eval("q90 - q10").groupby(found["site"]).first()
    assert width["total"] > width[["middle", "east"]].max()
    assert "the total still counts it" in notes(found)


def test_a_total_of_other_sites_says_so(with_total):
    table = fleet(2000)
    with pytest.warns(searchlab.ForecastWarning, match="'east', and its total lacks them"):
        smaller = with_total.refit(table[table["farm"] != "east"])
    with pytest.warns(searchlab.ForecastWarning, match="total now includes 'east'"):
        smaller.refit(table)
    late = table[(table["farm"] != "east") | (table["time"] > "2024-03-20")]
    model = fitted(problem_of(late, "nielsen", site="farm", total=True)).forecaster
    assert "The total lacks 'east'" in notes(model.forecast(late))


def test_the_totals_scenarios_are_sums_and_keep_its_interval(with_total):
    table = with_total.forecast(fleet(2000), scenarios=2000)
    paths, total = table.filter(like="scenario").to_numpy(), table[table["site"] == "total"]
    np.testing.assert_allclose(paths[:6].reshape(3, 2, -1).sum(axis=0), paths[6:])
    inside = (paths[6:] >= total[["q10"]].to_numpy()) & (paths[6:] <= total[["q90"]].to_numpy())
    np.testing.assert_allclose(inside.mean(axis=1), 0.8, atol=0.015)


@pytest.mark.parametrize(
    "levels", [(0.025, 0.975), (0.1, 0.5, 0.9), tuple(np.arange(1, 100) / 100)]
)
def test_the_crps_of_a_normal_forecast_at_any_levels(levels):
    observed = norm.ppf((np.arange(2000) + 0.5) / 2000)
    found = interval_metrics(observed, np.tile(norm.ppf(levels), (2000, 1)), levels, 0 * observed)
    assert found["crps"] == pytest.approx(1 / np.sqrt(np.pi), rel=0.005)


def backtest(frame, **options):
    usual = {"model": "nielsen", "horizon": 1, "first_origin": "2024-02-01", "budget": 1}
    return searchlab.backtest(frame, **usual | QUIET | options)


def test_each_months_nmae_has_its_own_capacity_and_a_refit_is_heard():
    frame = wind(2400)[["wind_speed"]].assign(size=20.0)
    frame.loc["2024-02-29":] *= 4
    run = backtest(frame, capacity="size", target="wind_speed")
    summary, rows = run.summary, run.predictions.dropna()
    shares = (rows["forecast"] - rows["observed"]).abs() / frame["size"][rows["time"]].to_numpy()
    by_month = 100 * shares.groupby(rows["origin"].dt.month).mean()
    assert [month["nmae"] for month in summary["months"]] == pytest.approx(by_month.tolist())
    assert any(text.startswith("The refit at 2024-03-01") for text in summary["warnings"])


def test_a_strict_backtest_refuses_what_a_forecast_refuses():
    frame = wind(1200)
    frame.loc["2024-02-10", "u100"] = np.nan
    with pytest.raises(InputError, match="live forecast would have been refused"):
        backtest(frame, model="narx", known_ahead="u100", folds=2, strict=True)


def test_daily_origins_get_a_p_value(compare):
    done = compare(wind(6000), models="climatology,persistence", horizon="1-24", origin_every="24h")
    assert done.tests["dm_p_value"][0] < 0.01


def test_both_routes_to_look_ahead_are_named(search):
    run = search(wind(1200), model="nielsen")
    assert "inside the training period" in notes(
        run.load().forecast(wind(1200), origin="2024-01-20")
    )
    assert "look-ahead" in backtest(wind(1200), warm_start=run).summary["warnings"][0]
    with pytest.raises(InputError, match="look-ahead"):
        backtest(wind(1200), warm_start=run, strict=True)
    assert not backtest(wind(1200), warm_start=run, first_origin="2024-02-10").summary["warnings"]


def test_another_time_of_day_is_named():
    model = backtest(wind(1200), first_origin="2024-02-01T09:00", origin_every="24h").load()
    assert "made for origins at 09:00" in notes(model.forecast(wind(1200)[:"2024-02-18 06:00"]))
    assert not notes(model.forecast(wind(1200)[:"2024-02-18 09:00"]))


@pytest.mark.parametrize("origin", ["2120-01-01", "1900-01-01"])
def test_a_far_origin_is_refused_when_served_too(origin):
    backtest(wind(1200), out="run")
    request = wind(1200)[["wind_speed"]].reset_index().astype({"time": str})
    with pytest.raises(InputError, match="more than a year outside"):
        ServedForecaster("run").predict(request, {"origin": origin})


def test_a_run_in_another_unit_is_named_on_its_first_morning():
    power, runs = farms_and_runs()
    model = searchlab.search(power, weather=runs, site="farm", **PLAIN_LINEAR, **QUIET).load()
    runs.loc[(runs["issued"] == "2024-02-25") & (runs["farm"] == "b"), "ws"] *= 1.94
    notes = model.forecast(power, weather=runs, origin="2024-02-25").attrs["notes"]
    assert any(note.startswith("Site 'b': 'ws' in the newest run") for note in notes)
