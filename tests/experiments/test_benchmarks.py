"""Each benchmark runs, at a tiny size. No time is checked."""

import importlib
import re
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

import searchlab
from tests.support import ROOT, farms_and_runs, wind

FOLDER = ROOT / "experiments" / "benchmarks"
pytestmark = pytest.mark.benchmarks
LAST_WORDS = {
    "cluster": "enough for",
    "daily_files": "4 forecasts",
    "failures": "far from the optimum",
    "fleet": "with it",
    "goals": "griewank, TPESampler",
    "optimize": "ten times the trials",
    "pruning": "geometric mean",
    "reader": "day-first: pandas",
    "scaling": "esn, generations 10-10",
    "searchers": "in each tenth",
    "speed": "whole space",
    "strongest_peers": "own time",
    "uneven": "in generations",
    "whole_job": "ReservoirPy under Optuna: 6 evaluations",
}


@pytest.fixture
def benchmark(monkeypatch):
    monkeypatch.syspath_prepend(FOLDER)

    def output(name, *arguments):
        main = importlib.import_module(name).main
        result = CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)
        assert result.exit_code == 0, result.output
        return result.stdout

    return output


@pytest.mark.parametrize("name", LAST_WORDS)
def test_it_reaches_its_last_figure(name, benchmark, local_ray):
    output = benchmark(name, "--quick")
    assert LAST_WORDS[name] in output and not re.search(r"\b(nan|inf)\b", output, re.IGNORECASE)


def test_spectral(benchmark):
    wind(500).to_csv("wind.csv")
    assert "500 points" in benchmark("spectral", "wind.csv", "--epochs=1")


def test_false_alarms(benchmark, csv):
    output = benchmark("false_alarms", csv, "--model=nielsen", "--horizon=1,6", "--workers=0")
    assert "0.00%, drew a warning" in output


def test_the_peers_are_scored_as_searchlab_scores_itself(benchmark, csv, store):

    output = benchmark("peers", csv, "--quick", "--workers=0", "--tracking-uri", store)
    table = pd.read_csv("runs/peers/site.csv", index_col="horizon")
    own = searchlab.Run("runs/peers/site").test[["mae", "persistence_mae"]]
    np.testing.assert_allclose(table[["searchlab", "persistence"]], own)
    assert (table.drop(columns="persistence").loc[12] < table["persistence"][12]).all()
    assert f"{(table['searchlab'] / table.iloc[:, 1:].min(axis=1))[24]:.3f}" in output


def test_no_peer_reads_the_future(monkeypatch):
    monkeypatch.syspath_prepend(FOLDER)
    from peer_models import PEERS, Task

    speed = wind(800)["wind_speed"]
    changed = speed.where(speed.index <= speed.index[780], 30.0)
    for name, peer in PEERS.items():
        if "forecast" not in name or importlib.util.find_spec(name):
            first, second = (peer(Task(each, 760, (1, 6), 1)) for each in (speed, changed))
            np.testing.assert_allclose(first[:21], second[:21], err_msg=name)
            assert not np.allclose(first[21:], second[21:])


SMALL = [
    "--first-origin=2024-01-24",
    "--model=lightgbm",
    "--budget=1",
    "--workers=0",
    "--no-report",
]


def test_gefcom2014_reads_the_public_layout(benchmark, store):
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
    output = benchmark("gefcom2014", "weather.csv", "solution.csv", *SMALL, "--tracking-uri", store)
    assert float(output.split("Mean ")[1].split(";")[0]) < 0.03


def test_gefcom2012_reads_the_public_layout(benchmark, store):
    earlier = pd.Timedelta(days=5113)  # From 2024 to 2010.
    power, runs = farms_and_runs(30, names=("wp1", "wp2"))
    power["date"] = (power["time"] - earlier).dt.strftime("%Y%m%d%H")
    power.pivot(index="date", columns="farm", values="power").to_csv("train.csv")
    runs["date"] = (runs["issued"] - earlier).dt.strftime("%Y%m%d%H")
    for farm, own in runs.assign(hors=runs["lead"], u=runs["ws"], v=1.0).groupby("farm"):
        own[["date", "hors", "u", "v", "ws"]].to_csv(f"windforecasts_wf{farm[2]}.csv", index=False)
    files = "train.csv", "windforecasts_wf1.csv", "windforecasts_wf2.csv"
    options = *SMALL, "--first-origin=2010-01-24", "--horizon=1-6", "--tracking-uri", store
    late = power[power["time"] > "2024-01-24"]
    late.pivot(index="date", columns="farm", values="power").to_csv("solution.csv")
    for protocol in ([], ["--gaps"], ["--solution=solution.csv"]):
        words = benchmark("gefcom2012", *files, *options, *protocol).split()
        assert float(words[1]) < 0.2 and float(words[3]) < 0.2
    soak = benchmark("morning", *files, *SMALL, "--first-origin=2010-01-22", "--days=3")
    assert "ten farms" in soak and soak.split("all ")[-1].split()[:2] == ["3", "3"]
    sold = benchmark("portfolio", *files, *options, "--new=wp2")
    assert "The bid cuts" in sold and "nan" not in sold


def test_hornsea(benchmark):
    power = 100 * wind(1500)["wind_speed"].rename("power").resample("30min").ffill()
    power.to_frame().assign(boa_mwh=-1.0 * (np.arange(len(power)) % 500 == 0)).to_csv("h.csv")
    output = benchmark("hornsea", "h.csv", *SMALL, "--model=nielsen")
    assert re.search(r"With outages, during.* above the limit in 0.0%", output)


def test_the_released_names_lead_to_the_benchmarks():
    scripts = sorted(FOLDER.parent.glob("benchmark_*.py"))
    assert len(scripts) == 6
    for script in scripts:
        (name,) = re.findall(r'run_benchmark\("(\w+)"\)', script.read_text())
        assert script.stem == f"benchmark_{name}" and (FOLDER / f"{name}.py").exists()
    command = [sys.executable, FOLDER.parent / "benchmark_reader.py", "--quick"]
    assert LAST_WORDS["reader"] in subprocess.check_output(command, text=True)
