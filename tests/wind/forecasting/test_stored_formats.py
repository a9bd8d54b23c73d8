"""What released versions stored must open, with the same point forecasts."""

import dataclasses
import json
import re
import shutil
from pathlib import Path

import lightgbm
import numpy as np
import pandas as pd
import pytest
import sklearn.utils
import skops.io
from sklearn.ensemble import HistGradientBoostingRegressor, RandomForestRegressor
from sklearn.linear_model import Ridge
from sklearn.neighbors import KNeighborsRegressor
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer

import searchlab
from searchlab.wind.forecasting.storage.fields import FIELDS
from searchlab.wind.models import regressor_family
from searchlab.wind.models.parts.estimators import unpacked
from searchlab.wind.models.parts.trees import Trees
from searchlab.wind.models.regressor import RegressorLearner
from tests.support import QUIET, ROOT, cli, fitted, problem_of, wind

FIXTURES = ROOT / "tests" / "fixtures"


@pytest.mark.parametrize("name", ["esn", "auto"])
def test_a_run_of_format_1_always_loads(name, store):
    run = searchlab.Run(shutil.copytree(FIXTURES / "format_1" / name, Path(name)))
    assert json.loads((run.folder / "model" / "model.json").read_text())["format"] == 1
    data = FIXTURES / "format_1" / "data.csv"
    forecast, columns = run.load().forecast(data), ["origin", "horizon", "time", "forecast"]
    expected = run.predictions.tail(2).reset_index(drop=True)
    pd.testing.assert_frame_equal(forecast[columns], expected[columns], rtol=1e-9)
    np.testing.assert_allclose(forecast[["q10", "q90"]], expected[["q10", "q90"]], rtol=0.1)
    assert name in repr(run)
    assert cli("report", name).exit_code == 0
    assert cli("send", name, "--tracking-uri", store).exit_code == 0
    assert cli("refit", name, data, "--out", "again").exit_code == 0


@pytest.mark.parametrize("name", ["esn_with_weather", "narx_with_weather", "never_forgets"])
def test_models_of_format_1_keep_their_forecasts(name):
    folder = FIXTURES / "format_1" / "models"
    forecast = searchlab.load(folder / name).forecast(folder / "data.csv")
    expected = json.loads((folder / "forecasts.json").read_text())[name]
    assert forecast["forecast"].tolist() == pytest.approx(expected, rel=1e-6)
    assert any("does not forget" in note for note in forecast.attrs["notes"]) == (
        name == "never_forgets"
    )


@pytest.mark.parametrize("name", ["fleet", "backtest"])
def test_a_run_of_format_2_always_loads(name):
    folder = FIXTURES / "format_2"
    run = searchlab.Run(shutil.copytree(folder / name, Path(name)))
    assert json.loads((run.folder / "model" / "model.json").read_text())["format"] == 2
    expected = run.predictions.query("origin == origin.max()").drop(columns="observed")
    weather = folder / "runs.csv" if name == "backtest" else None
    forecast = run.load().forecast(
        folder / "power.csv", weather=weather, origin=expected["origin"].max()
    )
    forecast = forecast.drop(columns="mean")
    pd.testing.assert_frame_equal(forecast, expected.reset_index(drop=True), rtol=1e-5, atol=1e-6)
    assert cli("report", name).exit_code == 0


@pytest.mark.parametrize("name", ["network", "daily_linear", "without_weather"])
def test_half_hourly_models_of_format_2_keep_their_forecasts(name):
    folder = FIXTURES / "format_2" / "models"
    forecasts = pd.read_csv(folder / "forecasts.csv", parse_dates=["origin", "time"])
    model, power = searchlab.load(folder / name), folder / "power.csv.gz"
    weather = None if name == "without_weather" else folder / "runs.csv.gz"
    model.save("saved")
    for origin, expected in forecasts[forecasts["model"] == name].groupby("origin"):
        for each in (model, searchlab.load("saved")):
            found = each.forecast(power, weather=weather, origin=origin).loc[:, "forecast":"q90"]
            np.testing.assert_allclose(found, expected.loc[:, "forecast":"q90"], atol=1e-6)
    again = model.refit(power, weather=weather).forecast(power, weather=weather, origin=origin)
    assert again["forecast"].notna().all()


def saved_and_loaded(estimator):
    family = regressor_family(estimator)
    winner = fitted(problem_of(wind(600), family, folds=2))
    winner.forecaster.save("saved")
    return searchlab.load("saved", model=family), winner.predictions["forecast"][-2:].tolist()


@pytest.mark.parametrize(
    "estimator",
    [KNeighborsRegressor(), RandomForestRegressor(3), HistGradientBoostingRegressor(max_iter=3)],
    ids=lambda each: type(each).__name__,
)
def test_a_stored_regressor_is_not_fitted_again(estimator, monkeypatch):
    forecaster, expected = saved_and_loaded(estimator)
    monkeypatch.setattr(RegressorLearner, "fit", lambda *_: pytest.fail("it was fitted again"))
    assert forecaster.forecast(wind(600))["forecast"].tolist() == pytest.approx(expected)


@pytest.mark.parametrize(
    "stranger", [sklearn.utils.shuffle, KNeighborsRegressor().fit(*[[[1]] * 20] * 2)]
)
def test_a_stored_regressor_may_hold_only_what_the_users_estimator_needs(stranger):
    ridge = Ridge().fit([[0], [1]], [0, 1])
    ridge.added = stranger
    with pytest.raises(searchlab.InputError, match=r"holds sklearn\..*a Ridge does not need"):
        unpacked(np.frombuffer(skops.io.dumps([ridge]), np.uint8), Ridge(), 1)


def test_trees_of_several_classes_are_refused():
    cases = lightgbm.Dataset(np.arange(90.0)[:, None], np.arange(90) % 3)
    booster = lightgbm.train({"objective": "multiclass", "num_class": 3, "verbosity": -1}, cases, 2)
    with pytest.raises(searchlab.InputError, match="several outputs"):
        Trees(booster.model_to_string())


def test_a_regressor_that_skops_cannot_hold_is_stored_as_its_rows():
    forecaster, expected = saved_and_loaded(
        make_pipeline(FunctionTransformer(lambda x: x**2), Ridge())
    )
    assert forecaster.forecast(wind(600))["forecast"].tolist() == pytest.approx(expected)


@pytest.fixture
def format_3():
    return Path(shutil.copytree(FIXTURES / "format_3", "old"))


def test_a_model_of_format_3_keeps_its_forecasts_when_saved_again(format_3):
    model, inputs = searchlab.load(format_3 / "model"), {"now": "2024-02-03T18:00"}
    inputs |= {"weather": format_3 / "runs.csv", "outages": format_3 / "outages.csv"}
    model.save("again")
    expected = pd.read_csv("old/forecast.csv").loc[:, "forecast":]
    for each in (model, searchlab.load("again")):
        found = each.forecast(format_3 / "power.csv", **inputs)
        np.testing.assert_allclose(found[list(expected)], expected, rtol=1e-9, atol=1e-12)
    assert "q2.5" in model.forecast(format_3 / "power.csv", quantiles="2.5,50", **inputs)


RESAMPLED = {"where": "farm=a", "resample": "3h", "model": "nielsen", "horizon": "1,2"}


def test_a_resampled_model_and_run_of_format_3_keep_their_stamps(format_3):
    expected = pd.read_csv("old/resampled/predictions.csv")
    found = searchlab.load("old/resampled").forecast("old/power.csv")
    assert found["time"].astype(str).tolist() == expected["time"][-2:].tolist()
    np.testing.assert_allclose(found["forecast"], expected["forecast"][-2:])
    Path("old/resampled/summary.json").unlink()
    run = searchlab.search("old/power.csv", out="old/resampled", resume=True, **RESAMPLED, **QUIET)
    np.testing.assert_allclose(run.predictions["forecast"], expected["forecast"])


def test_a_model_of_format_4_keeps_its_forecasts_and_is_saved_as_it_was():
    folder, data = FIXTURES / "format_4", FIXTURES / "format_3"
    model, expected = searchlab.load(folder / "model"), pd.read_csv(folder / "forecast.csv")
    found = model.forecast(data / "power.csv", weather=data / "runs.csv", now="2024-02-03T18:00")
    np.testing.assert_allclose(found.loc[:, "forecast":], expected.loc[:, "forecast":], atol=1e-9)
    model.save("again")
    stored = (json.loads(Path(f, "model.json").read_text()) for f in (folder / "model", "again"))
    assert next(stored)["model"] == next(stored)["model"]


def test_an_interrupted_run_of_format_3_ends_as_it_would_have(format_3):
    options = {"where": "farm=a", "model": "esn", "horizon": "1,3", "population": 8}
    options |= {"generations": 3, "params": {"reservoir_size": "10:20"}, "report": False}
    options |= {"workers": 0, "tracking_uri": "none", "out": format_3 / "interrupted"}
    run = searchlab.search(format_3 / "power.csv", resume=True, **options)
    expected = pd.read_csv(format_3 / "uninterrupted.csv")["fitness"]
    np.testing.assert_allclose(run.candidates["fitness"], expected, rtol=1e-6)


def test_a_jobs_folder_of_format_3_goes_on(format_3):
    issued = {path: path.read_bytes() for path in format_3.glob("daily/issued/*")}
    again = searchlab.operate(format_3 / "job.toml", now="2024-02-03T18:00")
    assert "above what was stated to be available" in again["alerts"][0]
    (format_3 / "outages.csv").unlink()
    later = searchlab.operate(format_3 / "job.toml", now="2024-02-04T18:00")
    assert any("the last good copy of outages.csv" in alert for alert in later["alerts"])
    assert later["model"] == again["model"] and later["week"]["mae"] > 0
    assert len(issued) == 2 and all(path.read_bytes() == own for path, own in issued.items())


def test_every_attribute_of_a_saved_part_is_a_declared_field():
    """So a new attribute is not lost in silence. A schedule's grid is that of the encoding."""
    derived = {"step", "utc_offset_seconds", "every", "anchor"}
    for kind, declared in FIELDS.items():
        attributes = {re.split(r"\.", each.split(":")[-1])[0] for each in declared.split()}
        lacking = {each.name for each in dataclasses.fields(kind)} - attributes
        assert lacking == (derived if kind.__name__ == "Schedule" else set())
