"""MLflow's UI, on loopback."""

import os
import socket
import sys
from typing import NoReturn

from searchlab.exceptions import InputError
from searchlab.tracking.store import NO_OUTSIDE_CONTACT, Store

HOST = "127.0.0.1"


def check_can_serve(store: Store, port: int) -> None:
    if store.file and not store.file.exists():
        raise InputError(
            f"There is no MLflow store at {store.file}. Run this in the folder where you "
            "searched, or give --tracking-uri."
        )
    try:
        socket.create_server((HOST, port)).close()
    except OSError as error:
        raise InputError(f"Cannot listen on port {port} ({error.strerror}). Set --port.") from None


def become_ui(store: Store, port: int) -> NoReturn:
    """Replaces this process with MLflow's server, so that signals reach it directly."""
    # The job runner, which searchlab has no use for, would start several more processes.
    lean = {"MLFLOW_SERVER_ENABLE_JOB_EXECUTION": "false"}
    # In the environment, because a command line would show credentials to every user.
    address = {"MLFLOW_BACKEND_STORE_URI": store.uri_with_credentials}
    command = ["-m", "mlflow", "server", "--host", HOST, "--port", str(port), "--workers", "1"]
    variables = NO_OUTSIDE_CONTACT | lean | dict(os.environ) | address
    os.execve(sys.executable, [sys.executable, *command], variables)
