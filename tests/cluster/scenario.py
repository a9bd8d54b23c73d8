"""Searches on several nodes of this host. test_cluster.py runs it in a process of its own."""

import os
import shutil
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import ray
from ray.cluster_utils import Cluster

import searchlab
from searchlab.progress import Progress
from searchlab.space import Real
from searchlab.support.environment import environment
from searchlab.tune.runtime import loopback_only, short_temporary_folder
from tests.own_models import Gated
from tests.support import wait_for

LEAN = {"no_monitor": True, "include_log_monitor": False}
SETTINGS = {"horizon": "1,6", "population": 30, "generations": 8, "patience": 0, "report": False}
SETTINGS["tracking_uri"] = "none"


class Notes(Progress):
    def note(self, text):
        with Path("notes.txt").open("a") as notes:
            print(text, file=notes)


def tune_on_changing_nodes(cluster):
    """At first no node has what a trial needs. One joins and dies in mid-trial; two more join."""
    begun = Path("begun").absolute()

    def where(params):
        trial, node = searchlab.current_trial(), ray.get_runtime_context().get_node_id()
        if not begun.exists():
            begun.write_text(f"{trial.number} {node}")
            time.sleep(600)
        (trial.folder / "model.txt").write_text(f"{params['x']!r} {trial.folder}")
        time.sleep(0.1)
        return {"value": params["x"] ** 2, "node": node}

    options = {"address": cluster.address, "out": "study", "tracking_uri": "none", "report": False}
    options |= {"budget": 150, "resources": {"cpu": 0, "disk": 1}, "progress": Notes()}
    with_disk = {"num_cpus": 1, "resources": {"disk": 1}, **LEAN}
    with ThreadPoolExecutor(1) as thread:
        search = thread.submit(searchlab.optimize, where, {"x": Real(-1, 1)}, **options)
        wait_for(lambda: Path("notes.txt").exists() or search.done())
        doomed = cluster.add_node(**with_disk)
        wait_for(lambda: begun.exists() or search.done())
        cluster.remove_node(doomed, allow_graceful=False)
        for _ in range(2):
            cluster.add_node(**with_disk)
    search.result()


def run(cluster, data):
    gate = Path("gate").absolute()
    gate.touch()

    doomed = cluster.add_node(num_cpus=1, **LEAN)
    options = {"model": Gated(gate), "address": cluster.address, "out": "run", **SETTINGS}
    with ThreadPoolExecutor(1) as thread:
        search = thread.submit(searchlab.search, data, **options)
        try:
            wait_for(lambda: len(list(Path().glob("gate.*"))) == 2)
            cluster.remove_node(doomed, allow_graceful=False)
            cluster.add_node(num_cpus=1, **LEAN)
            # On a busy machine the search could otherwise end before the new worker starts.
            wait_for(lambda: len(list(Path().glob("gate.*"))) == 3)
        finally:
            gate.unlink()
    search.result()
    assert not ray.is_initialized()

    tune_on_changing_nodes(cluster)

    shutil.copytree(Path(searchlab.__file__).parent, "other/searchlab")
    version = Path("other/searchlab/version.py")
    version.write_text(version.read_text().replace('VERSION = "', 'VERSION = "9'))
    with environment({"PYTHONPATH": os.path.abspath("other")}):
        cluster.add_node(num_cpus=1, **LEAN)
    try:
        searchlab.search(data, model="esn", address=cluster.address, out="mismatch", **SETTINGS)
    except searchlab.InputError as error:
        Path("mismatch.txt").write_text(str(error))


if __name__ == "__main__":
    with (
        short_temporary_folder() as folder,
        loopback_only(Path(folder)) as variables,
        environment(variables | {"RAY_TMPDIR": folder}),
    ):
        nodes = Cluster(
            initialize_head=True, head_node_args={"num_cpus": 1, "include_dashboard": False, **LEAN}
        )
        try:
            run(nodes, sys.argv[1])
        finally:
            nodes.shutdown()
