import subprocess
import sys

import pytest

BATCH = """
import signal, time, types
from math import inf
from searchlab.execution import deadline
from searchlab.execution.running import watched_outcomes
from searchlab.execution.work import Needs

def task(timeout, seconds):
    def run(context):
        signal.signal(signal.SIGALRM, signal.SIG_IGN)  # As compiled code does in effect.
        time.sleep(seconds)
    return types.SimpleNamespace(timeout=timeout, run=run)

deadline.GRACE_SECONDS = 1
watched_outcomes([task(*each) for each in {tasks}], types.SimpleNamespace(needs=Needs()))
time.sleep({idle})
"""


@pytest.mark.parametrize(
    ("tasks", "idle", "is_ended"),
    [
        ("[(0.1, 0), (0.1, 30)]", 0, True),
        ("[(900, 0), (0.1, 30)]", 0, True),
        ("[(0.1, 0), (900, 1.5)]", 0, False),
        ("[(0.1, 0), (inf, 1.5)]", 0, False),
        ("[(0.1, 0)]", 1.5, False),
    ],
)
def test_only_a_task_that_overruns_its_own_limit_ends_the_process(tasks, idle, is_ended):
    script = BATCH.format(tasks=tasks, idle=idle)
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert (done.returncode, "Timeout" in done.stderr) == (int(is_ended), is_ended), done.stderr
