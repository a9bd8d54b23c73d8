"""Weather as it was known at each origin."""

import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import searchlab
from searchlab import ForecastWarning, InputError
from searchlab.wind.data.weather.runs import WeatherRuns
from searchlab.wind.evaluation.channels import channels_of
from searchlab.wind.evaluation.weather_table import Grid, Provider, weather_table
from searchlab.wind.serving.pyfunc import ServedForecaster
from tests.support import RUNS, cli, farms_and_runs, fitted, problem_of

HOUR = 3600.0


def table_of(rows, delay=0, origins=40, horizon=12):
    issued, lead, value = np.array(sorted(rows), float).T
    runs = WeatherRuns(
        provider="p",
        issued=HOUR * issued,
        valid=HOUR * (issued + lead),
        values=pd.DataFrame({"ws": value}),
        delay=HOUR * delay,
    )
    return weather_table(
        [Provider(runs, channels_of(runs.values, ["ws"]))], Grid(0.0, HOUR, origins, horizon)
    )


@given(
    st.dictionaries(
        st.integers(-10, 45), st.tuples(st.integers(0, 6), st.integers(6, 20)), min_size=1
    ),
    st.sampled_from([0, 2, 2.5]),
)
def test_every_origin_sees_the_runs_that_had_arrived(runs, delay):
    rows = [(at, lead, 100 * at + lead) for at, (a, b) in runs.items() for lead in range(a, b + 1)]
    table = table_of(rows, delay)
    for origin in range(40):
        for offset in (-8, 0, 1, 12, 16):
            known = sorted(
                (at, value)
                for at, lead, value in rows
                if at + delay <= origin and at + lead == origin + offset
            )
            values = [value for _, value in known] or [np.nan]
            lead = origin + offset - known[-1][0] if known else np.nan
            found = [
                channel.values[table.cutoff_rows[origin] + offset] for channel in table.channels
            ]
            np.testing.assert_allclose(found, [values[-1], np.mean(values[:-1] or values), lead])


def test_a_coarse_run_is_interpolated_within_itself_and_not_across_a_hole():
    table = table_of(
        [(0, 0, 0), (0, 3, 3), (0, 6, 9), (0, 9, 9), (0, 21, 0), (1, 30, 50)], horizon=24
    )
    seen = table.channels[0].values[table.cutoff_rows[1] - 1 :][:23]
    np.testing.assert_array_equal(seen, [0, 1, 2, 3, 5, 7, 9, 9, 9, 9, *[np.nan] * 11, 0, np.nan])


@pytest.fixture(scope="module")
def data():
    return farms_and_runs()


@pytest.fixture(scope="module")
def winner(data):
    options = {"weather": data[1], "horizon": "1-24", "origin_every": "12h", "capacity": 1, **RUNS}
    return fitted(
        problem_of(data[0], "quantile-net", quantiles="1-99", fitness="pinball", **options)
    )


def test_quantiles_never_cross_and_stay_within_zero_and_capacity(winner):
    table = winner.predictions
    quantiles = table.loc[:, "q1":"q99"].to_numpy()
    assert (quantiles.shape[1], quantiles.min(), quantiles.max()) == (99, 0, 1)
    assert (np.diff(quantiles) >= 0).all()
    assert table["forecast"].equals(table["q50"])
    assert set(table["origin"].dt.hour) == {0, 12}
    assert (table["forecast"] - table["observed"]).abs().mean() < 0.08


def test_leads_and_valid_times_files_and_requests_give_the_same_forecast(data, winner):
    (power, runs), origin = data, pd.Timestamp("2024-02-25 12:00")
    expected = winner.predictions.query("origin == @origin").loc[:, "forecast":]
    known, forecaster = power[power["time"] <= origin], winner.forecaster
    valid = runs.assign(time=runs["issued"] + pd.to_timedelta(runs["lead"], "h")).drop(
        columns="lead"
    )
    valid.sample(frac=1, random_state=0).to_csv("valid.csv", index=False)
    forecaster.save("saved")
    request = pd.concat([known, valid]).astype({"time": str, "issued": "string"})
    for found in (
        forecaster.forecast(known, weather=runs[runs["issued"] <= origin]),
        forecaster.forecast(power, weather="valid.csv", valid="time", origin=origin),
        ServedForecaster("saved").predict(request),
    ):
        np.testing.assert_allclose(found.loc[:, "forecast":"mean"], expected, atol=1e-6)


def test_horizons_that_no_run_covers_fall_back_on_the_history(data, winner):
    power, runs = data
    forecaster, origin = winner.forecaster, pd.Timestamp("2024-02-25 12:00")
    late = runs[runs["issued"] < origin]
    with pytest.warns(ForecastWarning, match="No weather run covers 12 horizons from 13 to 24"):
        table = forecaster.forecast(power, weather=late, origin=origin)
    calm = forecaster.forecast(power, weather=late.assign(ws=late["ws"] / 2), origin=origin)
    assert ((table["q75"] == calm["q75"]) >= (table["horizon"] > 12)).all()
    assert (table["q75"] != calm["q75"]).any()
    made = forecaster.backtest(forecaster.read_fleet(power, runs[:24]), np.arange(1104, 1400, 12))
    assert (made["forecast"] - made["observed"]).abs().mean() < 0.7 * (
        power["power"] - power["power"].median()
    ).abs().mean()


def test_a_horizon_beyond_every_run_is_still_forecast(data):
    table = fitted(
        problem_of(data[0], "lightgbm", weather=data[1], horizon="6,48", **RUNS)
    ).predictions
    errors = (table["forecast"] - table["observed"]).abs().groupby(table["horizon"]).mean()
    assert errors[6] < 0.08 < errors[48] < 0.2


def test_a_second_provider_stands_in_and_one_file_serves_all_sites(data):
    power, runs = data
    shared = [runs[runs["farm"] == name].drop(columns="farm") for name in "ab"]
    forecaster = fitted(problem_of(power, "quantile-net", weather=shared, **RUNS)).forecaster
    fleet = forecaster.read_fleet(power, [shared[0][:24], shared[1]])
    made = forecaster.backtest(fleet, np.arange(1100, 1400))
    assert (made["forecast"] - made["observed"]).abs().mean() < 0.08
    notes = forecaster.forecast(fleet).attrs["notes"]
    assert any("provider 1" in note for note in notes)
    with pytest.raises(InputError, match="trained with 2 --weather"):
        forecaster.forecast(power, weather=shared[0])


def test_weather_only_reads_no_measurement(data):
    power, runs = data
    forecaster = fitted(
        problem_of(power, "lightgbm", weather=runs, weather_only=True, **RUNS)
    ).forecaster
    alone = forecaster.forecast(weather=runs)
    assert alone["origin"].unique().tolist() == [runs["issued"].max()]
    noise = power.assign(power=np.random.default_rng(0).random(len(power)))
    pd.testing.assert_frame_equal(
        forecaster.forecast(noise, weather=runs, origin=runs["issued"].max()), alone
    )


def test_recent_errors_correct_a_drift():
    power, runs = farms_and_runs(200)
    drift = 0.12 * np.sin(2 * np.pi * (power["time"] - power["time"][0]) / pd.Timedelta("37D"))
    power["power"] += 0.15 + drift
    options = {"weather": runs, "horizon": "12-24", "origin_every": "12h", **RUNS}
    tables = [
        fitted(problem_of(power, "lightgbm", weather_only=only, **options)).predictions
        for only in (True, False)
    ]
    without, corrected = ((table["forecast"] - table["observed"]).abs().mean() for table in tables)
    assert corrected < 0.85 * without


def test_inspect_shows_runs_leads_and_coverage(data):
    power, runs = data
    power.to_csv("power.csv", index=False)
    broken = runs["issued"].eq("2024-01-10") | (
        runs["issued"].eq("2024-01-20") & runs["lead"].gt(6)
    )
    runs[~broken].to_csv("runs.csv", index=False)
    arguments = [
        "inspect",
        "power.csv",
        "--weather",
        "runs.csv",
        *(f"--{k}={v}" for k, v in RUNS.items()),
    ]
    (found,) = json.loads(cli(*arguments, "--json").stdout)["weather"]
    assert (found["runs"], found["missing_runs"], found["partial_runs"]) == (119, 1, 1)
    assert found["leads"] == list(range(1, 25))
    assert found["coverage"]["24"] == pytest.approx(118 / 1440)
    assert "119 runs from 2024-01-01" in cli(*arguments).stdout


@pytest.mark.parametrize(
    "change, message",
    [
        (lambda runs: runs.drop(columns="farm"), "different values for the same run"),
        (lambda runs: runs.assign(farm=runs["farm"] + "x"), "none of the data's"),
        (lambda runs: runs.assign(lead=runs["issued"]), "--lead is in hours"),
        (lambda runs: runs.assign(issued=runs["issued"].dt.tz_localize("UTC")), "--timezone"),
        (lambda runs: runs.drop(columns="ws"), "no column of numbers"),
    ],
)
def test_unusable_weather_is_refused(data, change, message):
    with pytest.raises(InputError, match=message):
        searchlab.search(data[0], weather=change(data[1]), workers=0, **RUNS)
