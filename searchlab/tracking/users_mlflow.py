"""The user's own MLflow settings, carried into the processes that run trials."""

import os
import socket
import sys
from collections.abc import Mapping
from typing import NamedTuple


class UsersMlflow(NamedTuple):
    """MLflow keeps its address and its experiment in variables, even when they are set in code."""

    variables: Mapping[str, str]
    active_run: str | None
    process: tuple[str, int]

    @classmethod
    def here(cls) -> "UsersMlflow":
        """Take it before searchlab opens its own store, which sets variables too."""
        mlflow = sys.modules.get("mlflow")
        run = mlflow.active_run() if mlflow else None
        variables = {name: own for name, own in os.environ.items() if name.startswith("MLFLOW_")}
        return cls(variables, run.info.run_id if run else None, _process())

    def apply(self) -> None:
        if self.process == _process():
            return
        os.environ.update(self.variables)
        if self.active_run:
            import mlflow

            if not mlflow.active_run():
                mlflow.start_run(self.active_run)


def _process() -> tuple[str, int]:
    return socket.gethostname(), os.getpid()
