import re
import shlex
import subprocess
import sys
from pathlib import Path

from tests.support import ROOT, cli


def test_every_command_of_the_tutorial_runs(local_ray):
    text = (ROOT / "docs" / "tutorial.md").read_text()
    lines = "".join(re.findall(r"```sh\n(.*?)```", text, re.DOTALL)).splitlines()
    for program, *arguments in map(shlex.split, lines):
        if program == "python":
            subprocess.run([sys.executable, *arguments], check=True)
        else:
            result = cli(*arguments)
            assert result.exit_code == 0, result.output
    assert result.stdout.splitlines()[0] in text
    assert len(list(Path("runs").glob("*/report.html"))) == 4
