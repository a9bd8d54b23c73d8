import io
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import searchlab
from searchlab import InputError
from searchlab.wind.forecasting.predictors.blending import blend_shares
from tests.support import ROOT, cli, wind

FORMAT_1 = ROOT / "tests" / "fixtures" / "format_1"


def test_the_command_repeats_the_test_forecasts_without_ray_or_mlflow(finished, frame):
    origin = finished.predictions["origin"].iloc[200]
    frame[:origin].to_csv("latest.csv")
    script = f"""
import sys
from searchlab.cli.main import main
forecast = ["forecast", {str(finished.folder)!r}, "latest.csv"]
for arguments in (["--help"], ["inspect", "latest.csv"], forecast):
    main(arguments, standalone_mode=False)
assert not {{"ray", "mlflow", "optuna", "matplotlib", "statsmodels"}} & set(sys.modules)
"""
    output = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, check=True
    ).stdout
    table = pd.read_csv(
        io.StringIO(output[output.index("origin,horizon") :]), parse_dates=["origin", "time"]
    )
    expected = finished.predictions.query("origin == @origin").drop(columns="observed")
    pd.testing.assert_frame_equal(table, expected.reset_index(drop=True), rtol=1e-6)


def test_a_blend_forecasts_from_long_history_and_future_weather(search):
    frame = wind(3200)
    run = search(
        frame, model="auto", known_ahead="u100,v100", population=6, generations=1, workers=0
    )
    assert len(run.summary["blend"]) > 1
    origin, latest = frame.index[3000], frame[:3011].copy()
    latest.loc[latest.index > origin, "wind_speed"] = np.nan
    expected = run.predictions.query("origin == @origin").drop(columns="observed")
    pd.testing.assert_frame_equal(
        run.load().forecast(latest), expected.reset_index(drop=True), rtol=1e-6
    )
    with pytest.raises(InputError, match="needs 'u100' for the times it forecasts"):
        run.load().forecast(frame)


@pytest.mark.parametrize(
    "change, message",
    [
        (lambda frame: frame["wind_speed"].rename("power"), "this data holds 'power'"),
        (lambda frame: frame[-50:], "Too little history"),
        (lambda frame: frame[::2], "steps of 1 h, but this data has steps of 2 h"),
        (lambda frame: frame.drop(columns="temperature"), "needs the covariate 'temperature'"),
        (lambda frame: frame.assign(temperature=np.nan), "empty here"),
        (lambda frame: frame.rename(columns={"wind_speed": "power"}), "--target"),
    ],
)
def test_unfit_data_is_refused(finished, frame, change, message):
    with pytest.raises(InputError, match=message):
        finished.load().forecast(change(frame))


@pytest.mark.parametrize(
    "name, damage, message",
    [
        ("arrays.npz", lambda content: content[:-9], "damaged"),
        ("model.json", lambda content: content[:300], "damaged"),
        ("model.json", lambda content: content.replace(b'"folds": 10', b'"folds": 11'), "damaged"),
        ("model.json", lambda content: content.replace(b'"format": 4', b'"format": 5'), "newer"),
    ],
)
def test_damaged_and_newer_files_are_refused(finished, name, damage, message):
    path = shutil.copytree(finished.folder / "model", Path("copy")) / name
    path.write_bytes(damage(path.read_bytes()))
    with pytest.raises(InputError, match=message):
        searchlab.load("copy")


def test_refitting_keeps_the_candidate_and_learns_the_new_data(finished):
    windier = wind(1500, seed=5).assign(wind_speed=lambda frame: frame["wind_speed"] + 20)
    windier.to_csv("new.csv")
    assert cli("refit", finished.folder, "new.csv", "--out", "again").exit_code == 0
    refitted = searchlab.load("again")
    assert refitted.members[0].candidate.params == finished.best
    assert refitted.forecast(windier)["forecast"][0] == pytest.approx(
        windier["wind_speed"].iloc[-1], abs=2
    )
    assert (
        "already holds a model" in cli("refit", "again", "new.csv", "--out", finished.folder).stderr
    )


def test_blending_pairs_candidates_whose_errors_cancel():
    targets, noise = np.zeros((500, 1)), np.random.default_rng(0).normal(size=(2, 500, 1))
    shares = blend_shares([noise[0], 0.9 * noise[1], -noise[0], 5 + noise[0]], targets)
    assert shares[3] == 0
    assert shares[0] + shares[2] > 0.8
