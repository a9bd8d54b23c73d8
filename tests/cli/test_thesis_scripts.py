"""Each thesis's script, on a short series and the smallest budget."""

import importlib

import pytest
from click.testing import CliRunner

from searchlab.runs.folder import Comparison
from tests.support import ROOT

SCRIPTS = {
    "aguiar_2012": [],
    "gouveia_2011": [],
    # An identity reservoir could diverge, and it is the only candidate.
    "gouveia_2018": ["--param", "activation=tanh"],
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
