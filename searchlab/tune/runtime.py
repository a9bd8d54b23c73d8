"""Starting a Ray that stays on loopback, or joining a cluster."""

import logging
import os
import secrets
import site
import socket
import tempfile
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path
from typing import Any
from unittest.mock import patch

from searchlab.environment import environment, environment_defaults
from searchlab.exceptions import InputError, SearchlabError
from searchlab.version import build_id

Release = Callable[[], None]

QUIET = {
    "RAY_USAGE_STATS_ENABLED": "0",
    "RAY_USAGE_STATS_REPORT_URL": "",
    "RAY_ENABLE_UV_RUN_RUNTIME_ENV": "0",
    "RAY_ACCEL_ENV_VAR_OVERRIDE_ON_ZERO": "0",
}
CLUSTER_MODE = "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER"
ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
QUICK_START = {
    # A new node's first attempt to reach its own object store fails, and would cost a second.
    "RAY_raylet_client_connect_timeout_milliseconds": "20",
    "RAY_raylet_client_num_connect_attempts": "500",
    # The workers that Ray starts in advance must still be there when the first trials come.
    "RAY_idle_worker_killing_time_threshold_ms": "10000",
}
CREDENTIALS = dict.fromkeys(
    f"MLFLOW_TRACKING_{name}" for name in ("URI", "USERNAME", "PASSWORD", "TOKEN")
)
"""Only the driver logs, so workers do not get these. An address may hold a password too."""
LONGEST_TEMP_PATH = 24
"""Ray's socket paths must fit in 107 bytes, and it adds about 80 to this."""


def cluster_address(address: str | None) -> str | None:
    """The cluster to join, if any. `ray job submit` names it in RAY_ADDRESS."""
    inherited = os.environ.get("RAY_ADDRESS", "")
    # An HTTP address is where `ray job` commands go, and no cluster that a driver can join.
    address = address or (None if inherited.startswith(("http://", "https://")) else inherited)
    return None if address in (None, "", "local") else address


@contextmanager
def ray_session(address: str | None = None, workers: int | None = None) -> Iterator[Release]:
    """Ray for the length of the block. One that the caller has started is used and left running.

    Calling what it yields says that no more work will come, so that a local Ray can begin to stop.
    """
    address = cluster_address(address)
    release: Release = _nothing
    with ExitStack() as stack:
        stack.enter_context(environment_defaults(QUIET))
        import ray

        if not ray.is_initialized():
            if address:
                stack.callback(ray.shutdown)
                _join(address)
            else:
                release = stack.enter_context(_local_ray(workers))
        if address:
            _check_versions()
        yield release


def _nothing() -> None:
    pass


@contextmanager
def loopback_only(home: Path) -> Iterator[dict[str, str]]:
    """Keeps a new Ray on loopback. Yields the variables that its processes must start with."""
    from ray._private import ray_constants
    from ray._raylet import AuthenticationTokenLoader  # type: ignore[attr-defined]

    # Without this file Ray asks the cloud metadata addresses where it is running.
    (home / "ray_bootstrap_config.yaml").write_text("{}")
    (home / ".ray").mkdir(mode=0o700, exist_ok=True)
    (home / ".ray" / "auth_token").touch(mode=0o600)
    (home / ".ray" / "auth_token").write_text(secrets.token_hex(32))
    for_children = QUICK_START | {
        "USERPROFILE" if os.name == "nt" else "HOME": str(home),
        # What would otherwise move with HOME: user-installed packages and numba's fallback cache.
        "PYTHONUSERBASE": site.getuserbase(),
        "XDG_CACHE_HOME": os.environ.get("XDG_CACHE_HOME", os.path.expanduser("~/.cache")),
    }
    was_enabled = ray_constants.ENABLE_RAY_CLUSTER
    with environment_defaults(QUIET | {CLUSTER_MODE: "0", "RAY_AUTH_MODE": "token"}):
        # Ray read the variable when it was imported, which may have been long ago.
        ray_constants.ENABLE_RAY_CLUSTER = ray_constants.env_bool(CLUSTER_MODE, False)
        AuthenticationTokenLoader.instance().reset_cache()
        try:
            yield for_children
        finally:
            ray_constants.ENABLE_RAY_CLUSTER = was_enabled
            AuthenticationTokenLoader.instance().reset_cache()


def short_temporary_folder() -> tempfile.TemporaryDirectory[str]:
    too_long = os.name == "posix" and len(os.fsencode(tempfile.gettempdir())) > LONGEST_TEMP_PATH
    return tempfile.TemporaryDirectory(
        prefix="sl", dir="/tmp" if too_long else None, ignore_cleanup_errors=True
    )


@contextmanager
def _local_ray(workers: int | None) -> Iterator[Release]:
    import ray

    def stop() -> None:
        """Only the wait for its processes is left to a thread. Ray can crash if the rest is."""
        if node := ray._private.worker._global_node:
            node.kill_all_processes = partial(thread.submit, node.kill_all_processes)
        ray.shutdown()

    with (
        short_temporary_folder() as folder,
        loopback_only(Path(folder)) as for_children,
        ThreadPoolExecutor(1, "ray") as thread,
    ):
        try:
            with environment(for_children | ONE_THREAD | CREDENTIALS), _without_cluster_services():
                ray.init(
                    address="local",
                    num_cpus=workers,
                    num_gpus=0,
                    include_dashboard=False,
                    log_to_driver=False,
                    logging_level=logging.ERROR,
                    _temp_dir=folder,
                )
        except Exception as error:
            stop()
            raise SearchlabError(
                f"Ray did not start ({str(error).strip()[:300]}). The machine may be busy or short "
                "of memory. Try again, or run without Ray with --workers 0."
            ) from None
        try:
            yield stop
        finally:
            stop()


@contextmanager
def _without_cluster_services() -> Iterator[None]:
    """Leaves out three processes that a local search never asks, and that take seconds to start.

    `ray.init` has no settings for them. Nor has it one for its agent's fixed port, for which a
    second Ray on the machine would wait three seconds.
    """
    from ray._private import node, parameter

    lean: dict[str, Any] = {"no_monitor": True, "include_log_monitor": False}
    lean["dashboard_agent_listen_port"] = 0
    with (
        patch.object(parameter, "RayParams", partial(parameter.RayParams, **lean)),
        patch.object(node.Node, "start_api_server"),
        # The node gets the light agent of an install without a dashboard, which takes no metrics.
        patch("ray._private.utils.get_dashboard_dependency_error", ImportError),
        environment({"RAY_enable_metrics_collection": "0"}),
    ):
        yield


def _join(address: str) -> None:
    import ray

    if "://" in address:
        raise InputError(
            f"--address takes the head's HOST:PORT or `auto`, not {address}. From outside the "
            "cluster, use `ray exec` or `ray job submit`."
        )
    try:
        if address != "auto":
            # Ray itself would retry a dead address for many minutes.
            host, _, port = address.rpartition(":")
            socket.create_connection((host.strip("[]"), int(port)), timeout=10).close()
        ray.init(address=address, log_to_driver=False, logging_level=logging.ERROR)
    except (OSError, ValueError, RuntimeError, ray.exceptions.RayError) as error:
        raise InputError(
            f"Cannot join the Ray cluster at {address}: {error}. Check that it is up, and that "
            "this machine has its token and its version of Ray."
        ) from None


def version_mismatch(where: str, found: str) -> InputError:
    return InputError(
        f"The driver has searchlab {build_id()} but {where} has {found}. Install the same "
        "version on every node; `ray up cluster.yaml` does."
    )


def _check_versions() -> None:
    import ray
    from ray.util.scheduling_strategies import NodeAffinitySchedulingStrategy

    # Nested, so that it is sent by value and runs on a node without searchlab too.
    @ray.remote(num_cpus=0)
    def installed() -> str:
        try:
            from searchlab.version import build_id as own
        except ImportError:
            return "none"
        return own()

    asked = {
        installed.options(
            scheduling_strategy=NodeAffinitySchedulingStrategy(node["NodeID"], soft=True)
        ).remote(): node["NodeManagerAddress"]
        for node in ray.nodes()
        if node["Alive"] and node["Resources"].get("CPU")
    }
    for answer, node in asked.items():
        if (found := ray.get(answer)) != build_id():
            raise version_mismatch(f"node {node}", found)
