import re
import shlex
import subprocess
import sys
from pathlib import Path

from tests.support import ROOT, cli


def test_every_command_of_the_tutorial_runs(store, monkeypatch):
    monkeypatch.setenv("MLFLOW_TRACKING_URI", store)
    text = (ROOT / "docs" / "tutorial.md").read_text()
    lines = "".join(re.findall(r"```sh\n(.*?)```", text, re.DOTALL)).splitlines()
    for program, *arguments in map(shlex.split, lines):
        if program == "python":
            subprocess.run([sys.executable, *arguments], check=True)
        else:
            searches = arguments[0] in ("search", "compare", "backtest")
            result = cli(*arguments, *["--workers=0"] * searches)
            assert result.exit_code == 0, result.output
    assert result.stdout.splitlines()[0] in text
    assert len(list(Path("runs").glob("*/report.html"))) == 4
