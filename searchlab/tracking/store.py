"""Where the MLflow store is, and opening it."""

import glob
import os
import re
import secrets
import warnings
from collections.abc import Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext
from pathlib import Path
from typing import Any
from urllib.parse import quote, unquote

from filelock import FileLock

from searchlab.exceptions import InputError
from searchlab.support.caller import kept_as_it_is, quiet
from searchlab.support.environment import environment, environment_defaults
from searchlab.tracking.relocation import ARTIFACTS, relocate_artifacts

SQLITE = "sqlite:///"
NO_STORE = "none"
NO_OUTSIDE_CONTACT = {"MLFLOW_DISABLE_TELEMETRY": "true", "MLFLOW_MODEL_CATALOG_URI": ""}
PATIENCE = {
    # MLflow's own retries would hold a finished search for minutes when its server has gone.
    "MLFLOW_HTTP_REQUEST_MAX_RETRIES": "1",
    "MLFLOW_HTTP_REQUEST_TIMEOUT": "30",
    "MLFLOW_ENABLE_ARTIFACTS_PROGRESS_BAR": "false",
    "MLFLOW_SUPPRESS_PRINTING_URL_TO_STDOUT": "true",
    "MLFLOW_DISABLE_AGENT_HINT": "1",
}
ADDRESS = re.compile(r"(?P<scheme>[\w+]+://)(?:(?P<login>.*)@)?(?P<place>[^?#]*)(?P<query>.*)")


class Store:
    def __init__(self, uri: str | None = None) -> None:
        uri = uri or os.environ.get("MLFLOW_TRACKING_URI") or f"{SQLITE}mlflow.db"
        if "://" not in uri and uri.endswith((".db", ".sqlite")):
            uri = SQLITE + quote(uri)
        if uri.startswith("file:") or ("://" not in uri and uri not in ("databricks", NO_STORE)):
            raise InputError(
                "MLflow no longer keeps runs in a plain folder. Give --tracking-uri as "
                "sqlite:///FILE.db or as a server's http address."
            )
        self.file = (
            Path(unquote(uri.removeprefix(SQLITE))).resolve() if uri.startswith(SQLITE) else None
        )
        self._uri = _address_of(self.file) if self.file else uri
        self._parts = None if self.file else ADDRESS.fullmatch(uri)

    def __str__(self) -> str:
        """The address without credentials: the only form that is ever shown or saved."""
        return self._parts["scheme"] + self._parts["place"] if self._parts else self._uri

    @property
    def is_off(self) -> bool:
        return self._uri == NO_STORE

    @property
    def is_server(self) -> bool:
        return self._uri.startswith(("http://", "https://"))

    @property
    def uri_with_credentials(self) -> str:
        return self._uri

    def scrubbed(self, text: object) -> str:
        clean = str(text).replace(self._uri, str(self))
        if self._parts:
            login = self._parts["login"] or ""
            hidden = [login.split(":", 1)[-1], *re.findall(r"=([^&]+)", self._parts["query"])]
            for secret in filter(None, hidden):
                clean = clean.replace(secret, "***").replace(unquote(secret), "***")
        return clean

    @contextmanager
    def settings(self) -> Iterator[None]:
        """MLflow is imported here, and must be used inside the block."""
        with ExitStack() as stack:
            stack.enter_context(environment_defaults(NO_OUTSIDE_CONTACT | PATIENCE))
            if not self.is_off:
                import mlflow  # noqa: F401  It sets its logger's level, which must come first.

                stack.enter_context(kept_as_it_is())
                stack.enter_context(quiet("mlflow", "alembic", "urllib3"))
                # An example would have to be weeks of the user's data; a model has a signature.
                warnings.filterwarnings("ignore", ".*An input example was not provided")
            if self.is_server and self._parts and self._parts["login"]:
                # MLflow copies its address into messages and model files, so it gets a bare one.
                user, _, password = map(unquote, self._parts["login"].partition(":"))
                login = {"MLFLOW_TRACKING_USERNAME": user, "MLFLOW_TRACKING_PASSWORD": password}
                stack.enter_context(environment(login))
            yield

    def client(self) -> Any:
        with self._opening() as client:
            return client

    def open(self, experiment: str) -> tuple[Any, str]:
        """A client, and the id of the experiment, which is made if need be."""
        with self._opening() as client:
            return client, self._experiment_id(client, experiment)

    @contextmanager
    def _opening(self) -> Iterator[Any]:
        if self.is_off:
            raise InputError(f"This needs an MLflow store, and --tracking-uri is {NO_STORE}.")
        import mlflow

        try:
            with self._first_start_lock():
                if self.file and self.file.is_file():
                    relocate_artifacts(self.file)
                if self.file and not (self.file.exists() and self.file.stat().st_size):
                    _create(self.file)
                yield mlflow.MlflowClient(str(self) if self.is_server else self._uri)
        except InputError:
            raise
        except Exception as error:
            raise InputError(
                f"Cannot use the MLflow store at {self}: {self.scrubbed(error)[:300]}\n"
                "Start the server, or change --tracking-uri or MLFLOW_TRACKING_URI."
            ) from None

    def _first_start_lock(self) -> AbstractContextManager[Any]:
        """Two first starts on one fresh file would race to create its tables."""
        return FileLock(f"{self.file}.lock") if self.file else nullcontext()

    def _experiment_id(self, client: Any, name: str) -> str:
        from mlflow.exceptions import MlflowException

        experiment = client.get_experiment_by_name(name)
        if experiment is None:
            artifacts = (self.file.parent / ARTIFACTS).as_uri() if self.file else None
            try:
                # Marked as classic machine learning, so that the UI opens on runs and not traces.
                kind = {"mlflow.experimentKind": "custom_model_development"}
                return client.create_experiment(name, artifacts, kind)
            except MlflowException:
                if (experiment := client.get_experiment_by_name(name)) is None:
                    raise
        if experiment.lifecycle_stage != "active":
            raise InputError(
                f"The MLflow experiment {name!r} was deleted. Restore it, or give --experiment."
            )
        return experiment.experiment_id


def _address_of(file: Path) -> str:
    return SQLITE + re.sub("[?%]", lambda sign: quote(sign[0]), str(file))


def _create(file: Path) -> None:
    """Makes a store under another name first. One whose making is cut off never opens again."""
    import mlflow

    for left in file.parent.glob(f".partial-*-{glob.escape(file.name)}*"):
        left.unlink()
    partial = file.with_name(f".partial-{secrets.token_hex(4)}-{file.name}")
    mlflow.MlflowClient(_address_of(partial)).search_experiments(max_results=1)
    partial.replace(file)
