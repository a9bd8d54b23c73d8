"""Starting a Ray that stays on loopback, or joining a cluster."""

import gc
import logging
import math
import os
import secrets
import site
import socket
import sys
import tempfile
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from pathlib import Path

import joblib

from searchlab.exceptions import InputError, SearchlabError
from searchlab.support.caller import kept_as_it_is
from searchlab.support.environment import environment, environment_defaults
from searchlab.version import build_id

QUIET = {
    "RAY_USAGE_STATS_ENABLED": "0",
    "RAY_USAGE_STATS_REPORT_URL": "",
    "RAY_ENABLE_UV_RUN_RUNTIME_ENV": "0",
    "RAY_ACCEL_ENV_VAR_OVERRIDE_ON_ZERO": "0",
}
HOME = "USERPROFILE" if os.name == "nt" else "HOME"
USERS_HOME = "SEARCHLAB_USERS_HOME"
"""Ray's processes start with a HOME of ours. A worker puts this one back for its tasks."""
CREDENTIALS = dict.fromkeys(
    f"MLFLOW_TRACKING_{name}" for name in ("URI", "USERNAME", "PASSWORD", "TOKEN")
)
"""Ray's own processes do not get these. An address may hold a password too."""
LONGEST_TEMP_PATH = 24
"""Ray's socket paths must fit in 107 bytes, and it adds about 80 to this."""

_is_started_here = False
"""Whether the running Ray is a local one of searchlab's, which no node can join."""


def can_grow() -> bool:
    """Whether nodes could yet join the running Ray."""
    return not _is_started_here


def is_running() -> bool:
    return "ray" in sys.modules and sys.modules["ray"].is_initialized()


def usable_processors() -> int:
    """The number of cores, or fewer if a container's limit or the process's affinity says so."""
    return int(joblib.cpu_count())


def cluster_address(address: str | None) -> str | None:
    """The cluster to join, if any. `ray job submit` names it in RAY_ADDRESS."""
    inherited = os.environ.get("RAY_ADDRESS", "")
    # An HTTP address is where `ray job` commands go, and no cluster that a driver can join.
    address = address or (None if inherited.startswith(("http://", "https://")) else inherited)
    return None if address in (None, "", "local") else address


@contextmanager
def ray_session(
    address: str | None = None,
    workers: int | None = None,
    resources: Mapping[str, float] | None = None,
) -> Iterator[Callable[[], None]]:
    """Ray for the length of the block. One that the caller has started is used and left running.

    A new local Ray listens on loopback alone, needs a token, and sends no usage statistics. It has
    no dashboard, and its processes have a temporary HOME and none of MLflow's credentials.

    Args:
        address: A cluster to join, as `auto` or HOST:PORT.
        workers: How many trials a new local Ray has processors for. By default it has every core.
        resources: What each of them needs. A new local Ray looks for GPUs only if this has some.

    Example:
        >>> with ray_session(workers=1):  # doctest: +SKIP
        ...     tuner.fit()
    """
    address = cluster_address(address)
    # Ray points the caller's `breakpoint()` at its own debugger, and never undoes that.
    debugger = {"PYTHONBREAKPOINT": os.environ.get("PYTHONBREAKPOINT")}
    with kept_as_it_is(), environment_defaults(QUIET), environment(debugger), ExitStack() as stack:
        import ray

        _refuse_ray_client(address)
        if not ray.is_initialized():
            if address:
                stack.callback(_shut_down)
                _join(address)
            else:
                stack.enter_context(_local_ray(workers, resources or {}))
        if address:
            _check_versions()
        yield lambda: None  # Released code may call it to say that no more work will come.


@contextmanager
def loopback_only(home: Path) -> Iterator[dict[str, str]]:
    """Keeps a new Ray on loopback. Yields the variables that its processes must start with."""
    from searchlab.tune.ray_internals import CLUSTER_MODE, environment_read_again

    # Without this file Ray asks the cloud metadata addresses where it is running.
    (home / "ray_bootstrap_config.yaml").write_text("{}")
    (home / ".ray").mkdir(mode=0o700, exist_ok=True)
    (home / ".ray" / "auth_token").touch(mode=0o600)
    (home / ".ray" / "auth_token").write_text(secrets.token_hex(32))
    for_children = {
        HOME: str(home),
        USERS_HOME: os.path.expanduser("~"),
        # What would otherwise move with HOME: user-installed packages and numba's fallback cache.
        "PYTHONUSERBASE": site.getuserbase(),
        "XDG_CACHE_HOME": os.environ.get("XDG_CACHE_HOME", os.path.expanduser("~/.cache")),
    }
    with environment_read_again(QUIET | {CLUSTER_MODE: "0", "RAY_AUTH_MODE": "token"}):
        yield for_children


def short_temporary_folder() -> tempfile.TemporaryDirectory[str]:
    too_long = os.name == "posix" and len(os.fsencode(tempfile.gettempdir())) > LONGEST_TEMP_PATH
    return tempfile.TemporaryDirectory(
        prefix="sl", dir="/tmp" if too_long else None, ignore_cleanup_errors=True
    )


@contextmanager
def _local_ray(workers: int | None, resources: Mapping[str, float]) -> Iterator[None]:
    global _is_started_here
    import ray

    processors = math.ceil(workers * resources.get("cpu", 1)) if workers else usable_processors()
    with (
        short_temporary_folder() as folder,
        loopback_only(Path(folder)) as for_children,
        ExitStack() as stack,
    ):
        stack.callback(_shut_down)
        try:
            with environment(for_children | CREDENTIALS):
                ray.init(
                    address="local",
                    num_cpus=max(1, processors),
                    num_gpus=None if resources.get("gpu") else 0,
                    include_dashboard=False,
                    log_to_driver=False,
                    logging_level=logging.ERROR,
                    _temp_dir=folder,
                )
        except Exception as error:
            raise SearchlabError(
                f"Ray did not start ({str(error).strip()[:300]}). The machine may be busy or short "
                "of memory. Try again, or run without Ray with --workers 0."
            ) from None
        _is_started_here = True
        try:
            yield
        finally:
            _is_started_here = False


def _shut_down() -> None:
    """If another thread's garbage collection frees one of Ray's references while Ray shuts down,
    Ray ends the whole process with status 1. So collection waits."""
    import ray

    with ExitStack() as stack:
        if gc.isenabled():
            gc.disable()
            stack.callback(gc.enable)
        ray.shutdown()


def _refuse_ray_client(address: str | None) -> None:
    client = sys.modules.get("ray.util.client")
    if (address or "").startswith("ray://") or (client and client.ray.is_connected()):
        raise InputError(
            "A search cannot run through Ray Client (ray://), because it must write its folder "
            "beside the Tuner. Send your script to the cluster with `ray job submit`."
        )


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
