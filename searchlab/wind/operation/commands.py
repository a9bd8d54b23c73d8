"""A job's own commands: `before`, which exports the inputs, and `notify`, which tells somebody."""

import subprocess
import tempfile
from pathlib import Path

from searchlab.execution.children import marked_children
from searchlab.wind.notices import Notice

LAST_WORDS = 300


def run_command(
    key: str, command: str, folder: Path, seconds: float, given: str = ""
) -> list[Notice]:
    """Runs a command of the job file in a shell, and returns a notice if it fails.

    Data reaches it on standard input alone, as `given`, and never in its command line.
    """
    with tempfile.TemporaryFile() as output, marked_children() as end_children:
        try:
            streams = {"input": given.encode(), "stdout": output, "stderr": output}
            done = subprocess.run(command, shell=True, cwd=folder, timeout=seconds, **streams)  # type: ignore[call-overload]
            problem = done.returncode and f"ended with status {done.returncode}"
        except subprocess.TimeoutExpired:
            end_children()
            problem = f"was stopped after {seconds:g} s"
        except OSError as error:
            problem = f"could not be started ({error})"
        output.seek(max(0, output.seek(0, 2) - LAST_WORDS))
        said = output.read().decode(errors="replace").strip()
    text = f"The command `{key}` {problem}." + f" It said: {said}" * bool(said)
    return [Notice("command_failed", text)] if problem else []
