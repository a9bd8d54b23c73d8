"""A forecast equals the clean case's, or has a warning that names the column, or is refused."""

import numpy as np
import pandas as pd
import pytest

import searchlab
from searchlab import ForecastWarning, InputError
from searchlab.wind.forecasting.checks.values import findings
from tests.support import (
    RUNS,
    SHARED,
    cli,
    farms_and_runs,
    fitted,
    needs_shared_data,
    problem_of,
    wind,
)

ORIGIN = 2300


def feed():
    frame = wind(2400).rename(columns={"wind_speed": "power"})
    pressure = 1010 + frame["temperature"] / 5 + frame["v100"]
    return frame.assign(power=100 * frame["power"], pressure=pressure)[
        ["power", "pressure", "u100"]
    ]


@pytest.fixture(scope="module")
def model():
    problem = problem_of(feed(), "auto", covariates="pressure", known_ahead="u100", horizon="1,12")
    return fitted(problem).forecaster


def latest(change=None, ahead=16):
    frame = feed()[: ORIGIN + 1 + ahead]
    frame.iloc[ORIGIN + 1 :, :2] = np.nan
    if change:
        column, rows, value = change
        frame.iloc[rows, frame.columns.get_loc(column)] = (
            value(frame[column].iloc[rows]) if callable(value) else value
        )
    return frame


def notes(model, data, **options):
    return " ".join(model.forecast(data, **options).attrs["notes"])


def test_clean_data_has_no_warning_even_when_strict(model):
    assert model.forecast(latest(), strict=True).attrs["notes"] == []


@pytest.mark.parametrize(
    "change, words",
    [
        (("pressure", ORIGIN, 0), "'pressure' has a value far outside"),
        (("u100", ORIGIN + 12, 500), "'u100' has a value far outside"),
        (("power", slice(None), lambda v: 1000 * v), "'power' has passed"),
        (("power", slice(None), lambda v: v / 1000), "'power' has stayed below"),
        (("power", slice(2000, None), lambda v: 2 * v), "refit with the new --capacity"),
        (("power", ORIGIN, 50_000), "'power' has passed"),
        (("u100", slice(ORIGIN + 13, None), np.nan), "'u100' has empty rows"),
        (("u100", slice(ORIGIN + 3, ORIGIN + 9), np.nan), "'u100' has empty rows"),
        (("u100", slice(ORIGIN - 5, ORIGIN), np.nan), "'u100' has empty rows"),
        (("pressure", slice(ORIGIN - 336, None), np.nan), "'pressure' is empty for most"),
        (("pressure", slice(ORIGIN - 48, ORIGIN + 1), 1015), "'pressure' has hardly moved"),
        (("power", slice(ORIGIN - 30, ORIGIN + 1), np.resize([1, 3, 2], 31)), "as a dead sensor"),
        (("power", slice(ORIGIN - 100, ORIGIN - 1), np.nan), "'power' is missing for most"),
    ],
)
def test_a_broken_feed_draws_a_warning_or_under_strict_a_refusal(model, change, words):
    with pytest.warns(ForecastWarning, match=words):
        model.forecast(latest(change))
    with pytest.raises(InputError, match=words):
        model.forecast(latest(change), strict=True)


def test_a_wild_input_counts_as_missing(model):
    wild, missing = (model.forecast(latest(("pressure", ORIGIN, value))) for value in (0, np.nan))
    pd.testing.assert_frame_equal(wild, missing)


def test_a_wild_input_in_training_does_not_widen_what_is_accepted():
    frame = feed()
    frame.iloc[500, 1] = 0
    assert problem_of(frame, covariates="pressure").encoding.scales[1].low > 1000


def test_the_rows_that_the_refusal_asks_for_are_enough(model):
    with pytest.raises(InputError, match=f"up to {latest().index[-1]}"):
        model.forecast(latest(ahead=5))
    pd.testing.assert_frame_equal(model.forecast(latest()), model.forecast(latest(ahead=90)))


def test_a_wild_or_overdue_run_is_noted():
    power, runs = farms_and_runs(30)
    model = fitted(
        problem_of(power, "lightgbm", weather=runs, weather_only=True, **RUNS)
    ).forecaster
    assert notes(model, power, weather=runs) == ""
    assert "overdue" in notes(model, power, weather=runs[runs["issued"] < runs["issued"].max()])
    assert "'ws' far outside" in notes(
        model, power, weather=runs.assign(ws=runs["ws"].mask(runs["lead"] == 14, 80))
    )


def plain_model(data, **options):
    return fitted(problem_of(data, "climatology", **options)).forecaster


@pytest.mark.parametrize(
    "trained, given, words",
    [("power (kW)", "power (W)", "Convert it"), ("power (kW)", "power (MW)", "Convert it")],
)
def test_another_unit_is_refused(trained, given, words):
    with pytest.raises(InputError, match=words):
        plain_model(feed()["power"].rename(trained)).forecast(feed()["power"].rename(given))


def test_a_new_unit_or_another_column_is_noted():
    speed = wind()["wind_speed"]
    assert "is in km/h" in notes(plain_model(speed), speed.rename("wind_speed (km/h)"))
    model, other = plain_model(feed()["power"]), feed()["power"].rename("power_turbine_2")
    assert "'power_turbine_2' was taken in its place" in notes(model, other)
    assert notes(model, other, target="power_turbine_2") == ""


def test_a_model_keeps_to_its_station_and_a_refit_takes_the_new_one():
    a, b = (wind(seed=seed)[["wind_speed"]].assign(station=name) for seed, name in enumerate("AB"))
    model = plain_model(pd.concat([a, b]), where="station=A")
    with pytest.raises(InputError, match="No row has 'A'"):
        model.forecast(b)
    assert notes(model, a.drop(columns="station")) == ""
    assert "was applied to 'station=B'" in notes(model, b, where="station=B")
    assert model.refit(pd.concat([a, b]), where="station=B").reading.where == ("station=B",)


def test_a_refit_warns_of_codes_and_of_growth_and_takes_a_capacity():
    plain_model(feed()["power"], capacity=1200).save("model")
    coded = feed()["power"].mask(np.arange(2400) % 3 == 0, -999)
    coded.to_csv("coded.csv")
    assert "800 missing-value codes" in cli("refit", "model", "coded.csv", "--out", "a").stderr
    assert cli("refit", "model", "coded.csv", "--out", "b", "--strict").exit_code == 2
    (2 * feed()["power"]).to_csv("doubled.csv")
    assert "--capacity" in cli("refit", "model", "doubled.csv", "--out", "c").stderr
    assert cli("refit", "model", "doubled.csv", "--capacity", 2400, "--out", "d").stderr == ""
    assert searchlab.load("d").encoding.first.bounds == (0, 2400)


def test_a_changed_clock_is_noted_until_the_zone_is_named():
    local = wind()["wind_speed"]
    utc = local.tz_localize("America/Recife").tz_convert("UTC")
    for trained, given in ((local, utc), (utc, local)):
        model = plain_model(trained)
        assert "--timezone" in notes(model, given)
        named = model.forecast(given, timezone="America/Recife", strict=True)
        assert named["forecast"].tolist() == model.forecast(trained)["forecast"].tolist()


def test_dates_that_arrive_in_the_other_order():
    wind().to_csv("train.csv", date_format="%d/%m/%Y %H:%M")
    november = wind(288).set_axis(pd.date_range("2024-11-01", periods=288, freq="h", name="time"))
    november.to_csv("new.csv", date_format="%m/%d/%Y %H:%M")
    forecast = plain_model("train.csv").forecast("new.csv")
    assert forecast["origin"][0] == pd.Timestamp("2024-11-12 23:00")
    assert "read month-first" in forecast.attrs["notes"][0]


def test_the_sample_stands_in_only_for_its_own_model():
    model = plain_model(wind()["wind_speed"].rename("wind_speed (m/s)"))
    for action in (model.forecast, model.refit):
        with pytest.raises(InputError, match="Give the data"):
            action()
    with pytest.raises(InputError, match="list of files is empty"):
        searchlab.search([])
    assert len(plain_model(None).forecast()) == 2


def test_power_is_not_turned_into_power_and_midnight_keeps_its_time():
    feed()[:2377].to_csv("power.csv")
    plain_model("power.csv", horizon=24).save("model")
    for arguments in (["power"], ["forecast", "model"]):
        assert "is power already" in cli(*arguments, "power.csv", "--power-curve", "paper").stderr
    assert (
        "\n2024-04-09 00:00:00,24,2024-04-10 00:00:00,"
        in cli("forecast", "model", "power.csv").stdout
    )


def test_a_feed_whose_last_rows_are_empty_says_where_the_forecast_starts():
    speed = wind()["wind_speed"]
    assert "missing in the last 3 rows" in notes(
        plain_model(speed), speed.mask(np.arange(900) > 896)
    )


def test_a_backtest_runs_the_same_checks():
    frame = feed()
    frame.iloc[2200, 1] = 0
    options = {"model": "narx", "covariates": "pressure", "horizon": 1, "budget": 1, "folds": 2}
    options |= {"first_origin": "2024-03-20", "workers": 0, "tracking_uri": "none", "report": False}
    assert (
        "'pressure' has a value far outside"
        in searchlab.backtest(frame, **options).summary["warnings"][0]
    )
    with pytest.raises(InputError, match="--strict"):
        searchlab.backtest(frame, strict=True, **options)


@needs_shared_data
def test_real_series_seldom_draw_a_warning():
    shares = {}
    for path in sorted((SHARED / "series").glob("*.csv")):
        target, *others = pd.read_csv(path, nrows=0).columns[1:]
        problem = problem_of(path, target=target, covariates=others)
        flagged = np.any(
            [each.cutoffs for each in findings(problem.fleet.first, problem.encoding, 0)], axis=0
        )
        shares[path.stem] = flagged[problem.test_cutoffs]
    print({name: f"{own.mean():.2%}" for name, own in shares.items()})
    assert np.concatenate(list(shares.values())).mean() < 0.01
