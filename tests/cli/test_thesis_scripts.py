"""Each thesis's script, on a short series and the smallest budget."""

import importlib
import subprocess
import sys

import pandas as pd
import pytest
from click.testing import CliRunner

from searchlab.runs.folder import Comparison
from tests.support import ROOT, farms_and_runs

SCRIPTS = {
    "aguiar_2012": [],
    "gouveia_2011": [],
    # Some reservoirs diverge or never forget, so one candidate is not enough.
    "gouveia_2018": ["--param", "activation=tanh", "--budget", "8"],
    "parente_2021": ["--steps", "1h"],
    "spectral_decomposition": [],
}


@pytest.mark.parametrize("name", SCRIPTS)
def test_every_entrant_is_searched_and_shown(name, local_ray, csv, store, monkeypatch, tmp_path):
    monkeypatch.syspath_prepend(ROOT / "experiments")
    script = importlib.import_module(name)
    small = ["--repeats", "1", "--budget", "1", "--horizon", "2", "--folds", "2", "--workers", "1"]
    places = ["--no-report", "--out", "run", "--tracking-uri", store]
    result = CliRunner().invoke(script.main, [str(csv), *small, *places, *SCRIPTS[name]])
    assert result.exit_code == 0, result.output
    (summary,) = tmp_path.rglob("comparison.json")
    assert set(Comparison(summary.parent).groups["model"]) == set(script.ENTRANTS)
    assert all(label in result.output.split("MAPE")[-1] for label in script.ENTRANTS)


def test_the_contest_script_reads_the_public_layout(store):
    power, runs = farms_and_runs(30, names=(1, 2))
    hourly = runs[runs["lead"] <= 12].assign(
        time=lambda r: r["issued"] + pd.to_timedelta(r["lead"], "h")
    )
    table = power.merge(hourly)
    stamps = [f"{time:%Y%m%d} {time.hour}:00" for time in table["time"]]
    public = pd.DataFrame(
        {"ZONEID": table["farm"], "TIMESTAMP": stamps, "TARGETVAR": table["power"]}
    )
    weather = {"U10": table["ws"], "V10": 1.0, "U100": table["ws"], "V100": 2.0}
    public.drop(columns="TARGETVAR").assign(**weather).to_csv("weather.csv", index=False)
    public.to_csv("solution.csv", index=False)
    options = ["--first-origin=2024-01-24", "--model=lightgbm", "--budget=1", "--workers=0"]
    script = [sys.executable, ROOT / "experiments" / "gefcom2014.py", "weather.csv", "solution.csv"]
    result = subprocess.run(
        [*script, *options, "--no-report", "--tracking-uri", store], capture_output=True, text=True
    )
    assert result.returncode == 0, result.stderr
    assert float(result.stdout.split("Mean ")[1].split(";")[0]) < 0.03
