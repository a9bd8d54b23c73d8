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
from searchlab.environment import environment
from searchlab.space import Real
from searchlab.tune.runtime import loopback_only, short_temporary_folder
from tests.own_models import Gated
from tests.support import wait_for

LEAN = {"no_monitor": True, "include_log_monitor": False}
SETTINGS = {"horizon": "1,6", "population": 30, "generations": 8, "patience": 0, "report": False}
SETTINGS["tracking_uri"] = "none"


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
        finally:
            gate.unlink()
    search.result()
    assert not ray.is_initialized()

    def where(params):
        time.sleep(0.05)
        return {"value": params["x"] ** 2, "node": ray.get_runtime_context().get_node_id()}

    places = {"address": cluster.address, "out": "study", "tracking_uri": "none", "report": False}
    searchlab.optimize(where, {"x": Real(-1, 1)}, budget=200, **places)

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
