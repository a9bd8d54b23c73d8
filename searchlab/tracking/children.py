"""A search's child runs in MLflow. Each is one candidate."""

import math
from collections import deque
from collections.abc import Iterable
from typing import Any

from searchlab.runs.candidates import curves_of, metric_column, metrics_of, parameter_column
from searchlab.runs.journal import Record
from searchlab.runs.run_folder import RunFolder
from searchlab.space.values import restored
from searchlab.tracking.entities import as_metrics, log_batch

WORTH_A_RUN_SECONDS = 1.0
"""Making a run takes MLflow longer than many a short trial takes."""
MOST_STEPS = 1000
PARENT = "mlflow.parentRunId"


class Children:
    """A candidate gets a run if it is among the first, took long, or was the best so far."""

    def __init__(
        self, client: Any, run: RunFolder, tags: dict[str, str], *, every_candidate: bool
    ) -> None:
        self._client, self._run, self._tags = client, run, tags
        self._labels, self._goal = run.labels(), run.goal
        self._first = math.inf if every_candidate else self._labels.first_children
        self._best: tuple[Any, ...] = (math.inf,)
        self._runs: dict[int, tuple[str, str]] = {}
        """The id and the status of each candidate's run, by the candidate's number."""
        self.waiting: deque[Record] = deque()

    def find(self, experiment_id: str, parent: str) -> list[str]:
        """Takes up the children that the parent already has, and returns their ids."""
        found, token = [], None
        while True:
            query = f"tags.`{PARENT}` = '{parent}'"
            page = self._client.search_runs([experiment_id], query, page_token=token)
            for child in page:
                found.append(child.info.run_id)
                kind, _, number = child.data.tags.get("entry", "").partition(" ")
                if kind == "candidate":
                    status = child.info.status if child.data.metrics else "RUNNING"
                    self._runs[int(number)] = child.info.run_id, status
            if not (token := page.token):
                return found

    def offer(self, rows: Iterable[Record]) -> None:
        for row in rows:
            result = self._goal.result(metrics_of(row))
            rank = (math.inf,) if "dropped_after" in row else (result.violation, result.losses)
            is_best, self._best = rank < self._best, min(rank, self._best)
            is_large = row["seconds"] >= WORTH_A_RUN_SECONDS
            is_kept = self._run.trial_folder(row["evaluation"]).exists()
            if is_best or is_large or is_kept or row["evaluation"] <= self._first:
                self.waiting.append(row)

    def send_next(self, experiment_id: str, parent: str) -> None:
        row = self.waiting[0]
        run_id, status = self._runs.get(row["evaluation"], ("", "RUNNING"))
        # A failure that was retried gets the new result in its place.
        if status == "RUNNING" or (status == "FAILED" and not row["failure"]):
            if status == "FAILED":
                self._client.set_tag(run_id, "failure", "none, after a retry")
            self._send(row, run_id or self._created(row, experiment_id, parent))
        self.waiting.popleft()

    def send_files(self) -> None:
        for number, (run_id, _) in self._runs.items():
            folder = self._run.trial_folder(number)
            if folder.is_dir() and not self._client.list_artifacts(run_id):
                self._client.log_artifacts(run_id, str(folder))

    def _created(self, row: Record, experiment_id: str, parent: str) -> str:
        entry = f"candidate {row['evaluation']}"
        tags = self._tags | {"entry": entry, PARENT: parent}
        name = f"{self._labels.marking}generation {row['generation']} {entry}"
        return self._client.create_run(experiment_id, None, tags, name).info.run_id

    def _send(self, row: Record, run_id: str) -> None:
        values = {metric_column(name): value for name, value in metrics_of(row).items()}
        curves = curves_of(row, self._goal)
        last = max(map(len, curves.values()), default=0)
        # MLflow shows the value at the highest step, which must be the trial's result.
        metrics = as_metrics({"seconds": row["seconds"]})
        for name, value in values.items():
            own = curves.get(name.removeprefix("metric_") if name not in curves else name, [])
            if not own or own[-1] != value:
                metrics += as_metrics({name: value}, last + 1 if own else 0)
        for name, curve in curves.items():
            for step in range(len(curve), 0, -math.ceil(len(curve) / MOST_STEPS)):
                metrics += as_metrics({metric_column(name): curve[step - 1]}, step)
        params = {parameter_column(k): v for k, v in restored(row["params"], {}).items()}
        tags = {name: str(row[name]) for name in ("failure", "dropped_after") if row.get(name)}
        is_retry = row["evaluation"] in self._runs and self._runs[row["evaluation"]][1] == "FAILED"
        status = "FAILED"
        try:
            params = {} if is_retry else params | {"generation": row["generation"]}
            log_batch(self._client, run_id, params, metrics, tags)
            status = "FAILED" if row["failure"] else "FINISHED"
        finally:
            self._client.set_terminated(run_id, status)
        self._runs[row["evaluation"]] = run_id, status
