"""Each thesis's script, on a short series and the smallest budget."""

import importlib

import pytest
from click.testing import CliRunner

from searchlab.wind.folders.runs import Comparison
from tests.support import ROOT

SCRIPTS = {
    "aguiar_2012": [],
    "gouveia_2011": [],
    # Some reservoirs diverge or never forget, so one candidate is not enough.
    "gouveia_2018": ["--param", "activation=tanh", "--budget", "8"],
    "parente_2021": ["--steps", "1h"],
    "spectral_decomposition": [],
}


def run(name, csv, monkeypatch, *options):
    monkeypatch.syspath_prepend(ROOT / "experiments")
    small = ["--repeats", "1", "--budget", "1", "--horizon", "2", "--folds", "2", "--workers", "0"]
    places = ["--no-report", "--out", "run", "--tracking-uri", "none"]
    main = importlib.import_module(name).main
    result = CliRunner().invoke(main, [str(csv), *small, *places, *options])
    assert result.exit_code == 0, result.output
    return result.stdout


@pytest.mark.parametrize("name", SCRIPTS)
def test_every_entrant_is_searched_and_shown(name, csv, monkeypatch, tmp_path):
    output = run(name, csv, monkeypatch, *SCRIPTS[name])
    script = importlib.import_module(name)
    (summary,) = tmp_path.rglob("comparison.json")
    assert set(Comparison(summary.parent).groups["model"]) == set(script.ENTRANTS)
    assert all(label in output.split("MAPE")[-1] for label in script.ENTRANTS)


def test_the_main_job_over_several_seeds(csv, monkeypatch):
    output = run("gaf_rcdesign", csv, monkeypatch, "--repeats=2", "--budget=8")
    assert len(Comparison("run").runs) == 2 and "reservoir_size" in output


def test_the_searchers_are_set_against_the_whole_grid(csv, monkeypatch):
    options = "--model=moving-average", "--searchers=ga-guided,random", "--budget=7", "--repeats=2"
    rows = run("compare_searchers", csv, monkeypatch, *options).splitlines()[-2:]
    assert "ga-guided" in rows[0] and all("2 of 2" in row for row in rows)
