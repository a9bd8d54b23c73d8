"""One run folder mirrored to one MLflow run.

It sends whatever the folder holds and the run does not, so live logging, resuming and sending a
run later are the same thing.
"""

import math
import shutil
import tempfile
import time
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from mlflow.entities import Dataset, DatasetInput, LoggedModelOutput, Metric
from mlflow.exceptions import MlflowException

from searchlab.runs.run_folder import SEARCHES, TRIALS, RunFolder
from searchlab.support.files import files_inside, write_json
from searchlab.tracking.children import PARENT, Children
from searchlab.tracking.entities import as_key, as_metrics, as_text, log_batch
from searchlab.tracking.links import known_runs, remember

MODEL_NAME = "winner"


class Mirror:
    def __init__(
        self,
        client: Any,
        experiment_id: str,
        run: RunFolder,
        *,
        every_candidate: bool = False,
        any_experiment: bool = True,
    ) -> None:
        self._client, self._experiment_id, self._run = client, experiment_id, run
        self._any_experiment, self._labels = any_experiment, run.labels()
        self._extensions = str(run.settings.get("extensions", 0))
        self._position = 0
        self._children = Children(client, run, self._tags("trial"), every_candidate=every_candidate)
        self._generations: set[int] = set()
        self.complete = False
        self.run_id = self._resumed() or self._created()

    def _tags(self, kind: str) -> dict[str, str]:
        return {**self._labels.tags, "kind": kind, "mlflow.source.name": "searchlab"}

    def _created(self) -> str:
        labels = self._labels
        tags, name = self._tags(labels.kind) | dict(labels.groups), labels.marking + labels.name
        tags |= {"extensions": self._extensions} if self._extensions != "0" else {}
        run = self._client.create_run(self._experiment_id, tags=tags, run_name=name)
        remember(self._run, run.info.run_id, self._experiment_id)
        return run.info.run_id

    def _log_settings(self) -> None:
        log_batch(self._client, self.run_id, self._labels.params, [])
        if dataset := self._labels.dataset:
            data = Dataset(dataset[0][:400], dataset[1], "code", '{"tags": {}}')
            self._client.log_inputs(self.run_id, [DatasetInput(data, [])])

    def _resumed(self) -> str | None:
        for run_id in reversed(known_runs(self._run)):
            try:
                earlier = self._client.get_run(run_id)
            except MlflowException as error:
                if error.error_code != "RESOURCE_DOES_NOT_EXIST":
                    raise
                continue
            info = earlier.info
            is_wanted = self._any_experiment or info.experiment_id == self._experiment_id
            if info.lifecycle_stage == "active" and is_wanted:
                if earlier.data.tags.get("extensions", "0") != self._extensions:
                    return self._continued(info)
                self.complete = info.status == "FINISHED" and self._has_artifact(
                    run_id, "summary.json"
                )
                if not self.complete:
                    self._catch_up(run_id, info.experiment_id)
                return run_id
        return None

    def _catch_up(self, run_id: str, experiment_id: str) -> None:
        self._experiment_id = experiment_id
        self._client.update_run(run_id, status="RUNNING")
        history = self._client.get_metric_history(run_id, "evaluations_so_far")
        self._generations = {metric.step for metric in history}
        self._children.find(experiment_id, run_id)

    def _continued(self, earlier: Any) -> str:
        """A run's parameters cannot change, so an extended search gets a new run, which takes the
        children of the earlier one."""
        self._experiment_id = earlier.experiment_id
        run_id = self._created()
        self._client.set_tag(earlier.run_id, "continued_in", run_id)
        if earlier.status == "RUNNING":
            self._client.set_terminated(earlier.run_id, "KILLED")
        for child in self._children.find(earlier.experiment_id, earlier.run_id):
            self._client.set_tag(child, PARENT, run_id)
        return run_id

    def sync(self, seconds: float = math.inf) -> None:
        """Sends the journal's new records. Child runs that take longer than `seconds` wait."""
        if self.complete:
            return
        until = time.monotonic() + seconds
        if not self._position:
            self._log_settings()
        curves: list[Metric] = []
        position = self._position
        for record, position in self._run.journal.read(self._position):  # noqa: B007
            if record["kind"] == "trial":
                self._children.offer(record | row for row in record["candidates"])
            elif record["kind"] == "generation" and record["generation"] not in self._generations:
                values = {name: record[name] for name in ("best_fitness", "mean_fitness")}
                values["evaluations_so_far"] = record["evaluations"]
                curves += as_metrics(values, record["generation"])
        log_batch(self._client, self.run_id, {}, curves)
        self._position = position
        while self._children.waiting:
            self._children.send_next(self._experiment_id, self.run_id)
            if time.monotonic() > until:
                return

    def close(self, status_if_unfinished: str) -> None:
        if self.complete:
            return
        try:
            self.sync()
            if self._run.finished:
                self._children.send_files()
                self._log_results()
                self.complete = True
        finally:
            status = "FINISHED" if self.complete else status_if_unfinished
            self._client.set_terminated(self.run_id, status)

    def _log_results(self) -> None:
        folder, summary = self._run.folder, self._run.summary
        if summary["mlflow_run_id"] is None:
            write_json(folder / "summary.json", summary | {"mlflow_run_id": self.run_id})
        findings = self._run.findings()
        effort = {name: summary[name] for name in ("evaluations", "search_seconds")}
        means = as_metrics({**findings.metrics, **effort})
        curves = [metric for each in findings.curves for metric in as_metrics(*each)]
        best = summary["best"] or {}
        log_batch(
            self._client, self.run_id, {f"best.{k}": v for k, v in best.items()}, means + curves
        )
        for name, table in findings.tables.items():
            if not self._has_artifact(self.run_id, name):
                self._client.log_table(self.run_id, table, name)
        files = [path.relative_to(folder) for path in files_inside(folder)]
        for path in files:
            if not path.parts[0].startswith(".") and path.parts[0] not in (SEARCHES, TRIALS):
                place = path.parent.as_posix() if path.parts[1:] else None
                self._client.log_artifact(self.run_id, str(folder / path), place)
        if findings.save_model:
            with tempfile.TemporaryDirectory() as scratch:
                (copy := Path(scratch) / "saved" / "model").mkdir(parents=True)
                for path in (each for each in files if each.parent == Path("model")):
                    shutil.copy(folder / path, copy)
                findings.save_model(copy, Path(scratch) / "model")
                self._client.log_artifacts(self.run_id, f"{scratch}/model", "model")
                self._log_model(f"{scratch}/model", best, means)

    def _log_model(self, folder: str, params: Mapping[str, Any], metrics: list[Metric]) -> None:
        """As one of MLflow's logged models, which its Models page lists with these metrics."""
        client, (dataset, digest) = self._client, self._labels.dataset or ("", "")
        earlier = client.search_logged_models(
            [self._experiment_id], f"source_run_id = '{self.run_id}'"
        )
        shown = {as_key(name): as_text(value) for name, value in params.items()}
        model = next(iter(earlier), None) or client.create_logged_model(
            self._experiment_id, MODEL_NAME, self.run_id, self._tags("model"), shown, "forecaster"
        )
        client.log_model_artifacts(model.model_id, folder)
        data = {"dataset_name": dataset[:400], "dataset_digest": digest}
        own = [Metric(m.key, m.value, m.timestamp, 0, model.model_id, **data) for m in metrics]
        client.log_batch(self.run_id, own)
        if not client.get_run(self.run_id).outputs.model_outputs:
            client.log_outputs(self.run_id, [LoggedModelOutput(model.model_id, 0)])
        client.finalize_logged_model(model.model_id, "READY")

    def _has_artifact(self, run_id: str, name: str) -> bool:
        return any(each.path == name for each in self._client.list_artifacts(run_id))
