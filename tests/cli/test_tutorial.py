"""The examples in the manual run."""

import json
import re
import shlex
from pathlib import Path

import pytest

from tests.support import ROOT, cli
from tests.wind.downloading.open_meteo_server import open_meteo


def blocks(page, language):
    return "".join(re.findall(rf"```{language}\n(.*?)```", (ROOT / page).read_text(), re.DOTALL))


def test_every_command_of_the_tutorial_runs(store, monkeypatch):
    monkeypatch.setenv("MLFLOW_TRACKING_URI", store)
    printed = {}
    with open_meteo() as server:
        added = {"backtest": ["--workers=0"], "weather": ["--url", server.url]}
        for line in blocks("docs/tutorial.md", "sh").replace("\\\n", "").splitlines():
            program, *arguments = shlex.split(line)
            if program == "cd":
                monkeypatch.chdir(*arguments)
                continue
            result = cli(*arguments, *added.get(arguments[0], ()))
            assert result.exit_code == 0, result.output
            printed[arguments[0]] = result.stdout
    assert printed["forecast"].splitlines()[0] in blocks("docs/tutorial.md", "text")
    assert "better than the best reference" in printed["backtest"]
    assert (
        "Over 71 values on 3 days" in printed["score"] and "better than vendor" in printed["score"]
    )
    assert "Selling the forecast earned" in printed["score"]
    reference = (ROOT / "docs/reference/status.md").read_text()
    status = json.loads(Path("daily/status.json").read_text())
    assert all(f"`{key}`" in reference for key in (*status, *status["week"]))


def test_the_readmes_wind_example_is_the_tutorials():
    def commands(page):
        lines = blocks(page, "sh").replace("\\\n", "").replace(" && ", "\n").splitlines()
        return {frozenset(line.split()) for line in lines if line.startswith("searchlab")}

    assert commands("README.md") and commands("README.md") <= commands("docs/tutorial.md")


@pytest.mark.parametrize("page", ["README.md", "docs/tuning.md", "docs/from-optuna.md"])
def test_the_examples_of_tuning_run(page, monkeypatch):
    monkeypatch.setenv("MLFLOW_TRACKING_URI", "none")
    names = {}
    exec(blocks(page, "python").replace("budget=", "workers=0, budget="), names)
    assert names["study"].best_value is not None
