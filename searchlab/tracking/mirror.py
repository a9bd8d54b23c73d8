"""One run folder mirrored to one MLflow run.

It sends whatever the folder holds and the run does not, so live logging, resuming and sending a
run later are the same thing.
"""

import math
import re
import shutil
import tempfile
import time
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from mlflow.entities import Dataset, DatasetInput, LoggedModelOutput, Metric, Param, RunTag
from mlflow.exceptions import MlflowException

from searchlab.files import files_inside, write_json
from searchlab.runs.candidates import metric_column, metrics_of, parameter_column
from searchlab.runs.journal import Record
from searchlab.runs.run_folder import SEARCHES, RunFolder
from searchlab.space.values import restored
from searchlab.strategies.goal import as_number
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
        self._every_candidate, self._any_experiment = every_candidate, any_experiment
        self._labels, self._goal = run.labels(), run.goal
        self._position = 0
        self._children: dict[str, Any] = {}
        self._generations: set[int] = set()
        self.complete = False
        self.run_id = self._resumed() or self._created()

    def _tags(self, kind: str) -> dict[str, str]:
        return {**self._labels.tags, "kind": kind, "mlflow.source.name": "searchlab"}

    def _created(self) -> str:
        labels = self._labels
        tags, name = self._tags(labels.kind) | dict(labels.groups), labels.marking + labels.name
        run = self._client.create_run(self._experiment_id, tags=tags, run_name=name)
        remember(self._run, run.info.run_id, self._experiment_id)
        return run.info.run_id

    def _log_settings(self) -> None:
        self._log(self.run_id, self._labels.params, [])
        if dataset := self._labels.dataset:
            data = Dataset(dataset[0][:400], dataset[1], "code", '{"tags": {}}')
            self._client.log_inputs(self.run_id, [DatasetInput(data, [])])

    def _resumed(self) -> str | None:
        for run_id in reversed(known_runs(self._run)):
            try:
                info = self._client.get_run(run_id).info
            except MlflowException as error:
                if error.error_code != "RESOURCE_DOES_NOT_EXIST":
                    raise
                continue
            is_wanted = self._any_experiment or info.experiment_id == self._experiment_id
            if info.lifecycle_stage == "active" and is_wanted:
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
        query, token = f"tags.`mlflow.parentRunId` = '{run_id}'", None
        while True:
            page = self._client.search_runs([experiment_id], query, page_token=token)
            self._children |= {child.data.tags.get("entry"): child for child in page}
            if not (token := page.token):
                return

    def sync(self) -> None:
        """Send the journal's new records."""
        if self.complete:
            return
        if not self._position:
            self._log_settings()
        curves: list[Metric] = []
        trials: dict[int, list[Record]] = {}
        position = self._position
        for record, position in self._run.journal.read(self._position):  # noqa: B007
            if record["kind"] == "trial":
                rows = trials.setdefault(record["trial"], [])
                rows += [row | {"generation": record["generation"]} for row in record["candidates"]]
            elif record["generation"] not in self._generations:
                values = {name: record[name] for name in ("best_fitness", "mean_fitness")}
                values["evaluations_so_far"] = record["evaluations"]
                curves += _metrics(values, record["generation"])
        for number, rows in trials.items():
            self._log_trial(number, rows)
        self._log(self.run_id, {}, curves)
        self._position = position

    def close(self, status_if_unfinished: str) -> None:
        if self.complete:
            return
        try:
            self.sync()
            if self._run.finished:
                self._log_results()
                self.complete = True
        finally:
            status = "FINISHED" if self.complete else status_if_unfinished
            self._client.set_terminated(self.run_id, status)

    def _log_trial(self, number: int, rows: list[Record]) -> None:
        def rank(row: Record) -> tuple[Any, ...]:
            result = self._goal.result(metrics_of(row))
            return result.violation, "curve" in row and "dropped_after" in row, result.losses

        best = min(rows, key=rank)
        for row in rows if self._every_candidate else [best]:
            entry = f"candidate {row['evaluation']}"
            entry = entry if self._every_candidate else f"trial {number}"
            earlier = self._children.get(entry)
            if earlier and earlier.info.status != "RUNNING" and earlier.data.metrics:
                continue
            tags = self._tags("trial") | {"entry": entry, "mlflow.parentRunId": self.run_id}
            name = f"{self._labels.marking}generation {row['generation']} {entry}"
            child = (earlier or self._client.create_run(self._experiment_id, None, tags, name)).info
            values = {metric_column(name): value for name, value in metrics_of(row).items()}
            values |= {"seconds": row["seconds"], "candidates": len(rows)}
            failure = {"failure": row["failure"]} if row["failure"] else {}
            status = "FAILED"
            try:
                params = {parameter_column(k): v for k, v in restored(row["params"], {}).items()}
                params["generation"] = row["generation"]
                self._log(child.run_id, params, _metrics(values), failure)
                status = "FAILED" if failure else "FINISHED"
            finally:
                self._client.set_terminated(child.run_id, status)

    def _log_results(self) -> None:
        folder, summary = self._run.folder, self._run.summary
        if summary["mlflow_run_id"] is None:
            write_json(folder / "summary.json", summary | {"mlflow_run_id": self.run_id})
        findings = self._run.findings()
        effort = {name: summary[name] for name in ("evaluations", "search_seconds")}
        means = _metrics({**findings.metrics, **effort})
        curves = [metric for each in findings.curves for metric in _metrics(*each)]
        best = summary["best"] or {}
        self._log(self.run_id, {f"best.{k}": v for k, v in best.items()}, means + curves)
        for name, table in findings.tables.items():
            if not self._has_artifact(self.run_id, name):
                self._client.log_table(self.run_id, table, name)
        files = [path.relative_to(folder) for path in files_inside(folder)]
        for path in files:
            if not path.parts[0].startswith(".") and path.parts[0] != SEARCHES:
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
        shown = {_key(name): _shown(value) for name, value in params.items()}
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

    def _log(
        self,
        run_id: str,
        params: Mapping[str, Any],
        metrics: Iterable[Metric],
        tags: Mapping[str, str] | None = None,
    ) -> None:
        self._client.log_batch(
            run_id,
            list(metrics),
            [Param(_key(k), _shown(v)) for k, v in params.items()],
            [RunTag(key, value) for key, value in (tags or {}).items()],
        )


def _key(name: str) -> str:
    """MLflow allows few characters, and no name that reads as a path."""
    return re.sub(r"[^\w. -]|^\.|\.(?=\.)", "_", str(name))[:240] or "_"


def _shown(value: Any) -> str:
    text = ",".join(map(str, value)) if isinstance(value, list) else str(value)
    return "none" if value is None or not text else text[:5000]


def _metrics(values: Mapping[str, Any], step: int = 0) -> list[Metric]:
    now = int(time.time() * 1000)
    return [
        Metric(_key(name), float(value), now, step)
        for name, value in values.items()
        if math.isfinite(as_number(value))
    ]
