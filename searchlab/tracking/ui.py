"""MLflow's UI, on loopback."""

import os
import signal
import socket
import subprocess
import sys
import time
import webbrowser

from searchlab.exceptions import InputError
from searchlab.support.wording import listed
from searchlab.tracking import UI_HOST
from searchlab.tracking.links import save_view, table_of_searches
from searchlab.tracking.store import NO_OUTSIDE_CONTACT, Store


def check_can_serve(store: Store, port: int) -> None:
    if store.file and not store.file.exists():
        raise InputError(
            f"There is no MLflow store at {store.file}. Run this in the folder where you "
            "searched, or give --tracking-uri."
        )
    try:
        socket.create_server((UI_HOST, port)).close()
    except OSError as error:
        raise InputError(f"Cannot listen on port {port} ({error.strerror}). Set --port.") from None


def first_page(store: Store, server: str, experiment: str | None) -> str:
    """The table of searches in `experiment`, or else in the one that has the latest run."""
    with store.settings():
        client = store.client()
        found = {each.experiment_id: each for each in client.search_experiments()}
        wanted = [key for key, each in found.items() if experiment in (None, each.name)]
        if experiment and not wanted:
            names = listed(each.name for each in found.values())
            raise InputError(f"{store} has no experiment {experiment!r}. It has {names}.")
        latest = client.search_runs(wanted, max_results=1) if wanted else []
        if not latest:
            return server
        save_view(client, found[latest[0].info.experiment_id])
        return table_of_searches(server, latest[0].info.experiment_id)


def serve(store: Store, port: int, page: str) -> int:
    """Runs MLflow's server until it or this process is stopped, and returns its exit code."""
    # The job runner, which searchlab has no use for, would start several more processes.
    lean = {"MLFLOW_SERVER_ENABLE_JOB_EXECUTION": "false"}
    # In the environment, because a command line would show credentials to every user.
    address = {"MLFLOW_BACKEND_STORE_URI": store.uri_with_credentials}
    command = ["-m", "mlflow", "server", "--host", UI_HOST, "--port", str(port), "--workers", "1"]
    variables = NO_OUTSIDE_CONTACT | lean | dict(os.environ) | address
    with subprocess.Popen([sys.executable, *command], env=variables) as server:
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, lambda *_: server.terminate())
        while _has_a_screen() and server.poll() is None and not _open_once_ready(page, port):
            time.sleep(0.5)
        return max(server.wait(), 0)


def _has_a_screen() -> bool:
    """Without one, Python would start a text browser in this terminal."""
    is_desktop = sys.platform != "linux" or {"DISPLAY", "WAYLAND_DISPLAY"} & os.environ.keys()
    return bool(is_desktop) and sys.stdout.isatty()


def _open_once_ready(page: str, port: int) -> bool:
    try:
        socket.create_connection((UI_HOST, port), timeout=1).close()
    except OSError:
        return False
    webbrowser.open(page)
    return True
