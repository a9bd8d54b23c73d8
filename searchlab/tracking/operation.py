"""A recurring job in MLflow: one run with its rolling scores, and a version for each model."""

import math
import re
import tempfile
import uuid
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from searchlab.exceptions import SearchlabError
from searchlab.strategies.goal import as_number
from searchlab.support.files import write_text
from searchlab.tracking.store import Store

SERVING = "serving"
"""The alias of a job's newest model."""


class Version(NamedTuple):
    identity: str
    description: str
    folder: Path


def log_operation(
    store: Store,
    experiment: str,
    name: str,
    folder: Path,
    scores: tuple[int, float, Mapping[str, Any]],
    versions: Sequence[Version],
    save_model: Callable[[Path, Path], None],
) -> None:
    """`scores` are a step, a time in seconds and the metrics. Only what is new is added."""
    with store.settings():
        from mlflow.entities import Metric

        try:
            client, experiment_id = store.open(experiment)
            run_id, key = _run(client, experiment_id, name, folder)
            step, seconds, metrics = scores
            known = {k: v for k, v in metrics.items() if math.isfinite(as_number(v))}
            client.log_batch(
                run_id, [Metric(k, v, int(1000 * seconds), step) for k, v in known.items()]
            )
            registered = f"{re.sub(r'[^A-Za-z0-9_-]', '_', name)}-{key[:6]}"
            _register(client, run_id, registered, versions, save_model)
            client.set_terminated(run_id)
        except Exception as error:
            raise SearchlabError(store.scrubbed(error)[:300]) from None


def _run(client: Any, experiment_id: str, name: str, folder: Path) -> tuple[str, str]:
    """The job's run and its key, which stays with its folder when that is moved."""
    if not (path := folder / ".mlflow-key").exists():
        write_text(path, uuid.uuid4().hex)
    key = re.sub(r"\W", "", path.read_text())
    found = client.search_runs([experiment_id], f"tags.job = '{key}'")
    tags = {"job": key, "kind": "operation", "mlflow.source.name": "searchlab"}
    run = found[0] if found else client.create_run(experiment_id, None, tags, f"{name} operation")
    return run.info.run_id, key


def _register(
    client: Any,
    run_id: str,
    name: str,
    versions: Sequence[Version],
    save_model: Callable[[Path, Path], None],
) -> None:
    if not versions:
        return
    if not client.search_registered_models(f"name = '{name}'"):
        client.create_registered_model(name)
    numbers = {
        v.tags.get("identity"): v.version for v in client.search_model_versions(f"name = '{name}'")
    }
    for version in (each for each in versions if each.identity not in numbers):
        place, tags = f"models/{version.identity}", {"identity": version.identity}
        with tempfile.TemporaryDirectory() as scratch:
            save_model(version.folder, Path(scratch) / "model")
            client.log_artifacts(run_id, f"{scratch}/model", place)
        source = f"{client.get_run(run_id).info.artifact_uri}/{place}"
        made = client.create_model_version(name, source, run_id, tags, None, version.description)
        numbers[version.identity] = made.version
    client.set_registered_model_alias(name, SERVING, numbers[versions[-1].identity])
