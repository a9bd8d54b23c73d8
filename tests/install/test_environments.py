import subprocess
import sys

import pytest

from searchlab.tune.runtime import cluster_address
from tests.support import plain_environment

KERNEL = """
from searchlab.wind.compiling import compiled

@compiled
def doubled(number):
    return 2 * number

print(doubled(21))
"""


def run_kernel(folder, **variables):
    (folder / "kernel.py").write_text(KERNEL)
    own = {k: v for k, v in plain_environment().items() if not k.startswith(("NUMBA", "XDG"))}
    done = subprocess.run(
        [sys.executable, "kernel.py"], env=own | variables, capture_output=True, text=True
    )
    assert done.stdout == "42\n", done.stderr
    return list(folder.rglob("*.nbi"))


def test_code_compiled_for_another_processor_is_never_cached(tmp_path):
    assert not run_kernel(tmp_path, NUMBA_CPU_NAME="generic")
    assert run_kernel(tmp_path)


def test_it_compiles_where_no_cache_can_be_written(tmp_path):
    # Files stand in the folders' places, since permissions would not stop root.
    (tmp_path / "__pycache__").touch()
    assert not run_kernel(tmp_path, HOME=str(tmp_path / "__pycache__"))


@pytest.mark.parametrize(
    ("inherited", "joined"), [("http://127.0.0.1:8265", None), ("127.0.0.1:6379", "127.0.0.1:6379")]
)
def test_only_a_clusters_own_address_is_inherited(monkeypatch, inherited, joined):
    monkeypatch.setenv("RAY_ADDRESS", inherited)
    assert cluster_address(None) == joined
