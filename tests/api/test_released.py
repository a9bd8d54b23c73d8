"""Programs and checkpoints of the released versions keep working."""

import importlib
import subprocess
import sys

import pytest

import searchlab
from searchlab.support.moved import MOVED
from searchlab.tune import GeneticSearch
from tests.support import ROOT

RELEASED = {
    "api.auditing": "audit Audit",
    "api.backtesting": "backtest",
    "api.comparing": "compare",
    "api.deciding": "ramps windows",
    "api.reading": "read_series",
    "api.searching": "search",
    "cli.main": "main",
    "evaluation.fitness": "CrossValidation",
    "forecasting.forecaster": "Forecaster",
    "forecasting.intervals": "ERROR_WINDOWS Intervals quantile_name",
    "forecasting.storage": "load save",
    "models": "Dataset Family SearchDefaults lagged regressor_family",
    "models.family": "Family",
    "models.fleet_family": "FleetFamily",
    "runs.folder": "Run Comparison",
    "space": "WEIGHT_SEED Candidate Choice Integer Parameter Params Real Space Switch WeightGenes",
    "study.progress": "Progress",
    "tracking.pyfunc": "ServedForecaster",
    "tune": "GeneticSearch",
    "tune.genetic_search": "GeneticSearch",
    "tune.runtime": "ray_session",
}


@pytest.mark.parametrize("path", RELEASED)
def test_a_released_path_has_its_names(path):
    module = importlib.import_module(f"searchlab.{path}")
    for name in RELEASED[path].split():
        assert getattr(module, name) is getattr(searchlab, name, getattr(module, name))


def test_every_moved_module_leads_somewhere_and_no_other_does():
    assert all(importlib.import_module(f"searchlab.{path}") for path in MOVED)
    with pytest.raises(ModuleNotFoundError):
        importlib.import_module("searchlab.models.absent")


def test_an_old_import_as_the_first_line_of_a_program():
    script = (
        "from searchlab.models import *; import searchlab.runs.folder as f; print(Family, f.Run)"
    )
    assert "wind.models.family.Family" in subprocess.check_output(
        [sys.executable, "-c", script], text=True
    )


@pytest.mark.parametrize(
    "name", ["format_1/plain", "format_2/guided", "format_2/generations", "format_2/plain"]
)
def test_a_checkpoint_of_a_released_searcher_goes_on(name):
    """Each was saved after 20 trials of (x - 1) ** 2 + layers, with one more in flight."""
    searcher, losses = GeneticSearch(), []
    searcher.restore(ROOT / "tests" / "fixtures" / f"{name}.checkpoint")
    searcher.on_trial_complete("20", {"loss": 9.0})
    for trial in map(str, range(21, 80)):
        config = searcher.suggest(trial)
        losses.append((config["x"] - 1) ** 2 + config["net"]["layers"])
        searcher.on_trial_complete(trial, {"loss": losses[-1]})
    assert min(losses[: 10 if "plain" not in name else None]) < 1.1
