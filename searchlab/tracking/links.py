"""Addresses of pages in MLflow's UI. Each asks for runs, since the default view is traces."""

import json
from collections.abc import Sequence
from typing import Any
from urllib.parse import urlencode

from searchlab.runs.run_folder import RunFolder
from searchlab.support.files import read_json, write_json

LINK = "mlflow.json"
RUNS_NOT_TRACES = {"workflowType": "machine_learning"}
VIEW_NAME = "searches"
VIEW = {
    "searchFilter": "tags.kind != 'trial'",
    "orderByKey": "metrics.`skill`",
    "orderByAsc": False,
    "selectedColumns": [
        *(
            f"metrics.`{name}`"
            for name in ("skill", "test_mae", "test_coverage", "best_fitness", "evaluations")
        ),
        "tags.`kind`",
        *(f"params.`{name}`" for name in ("data", "model", "objective", "searcher", "horizon")),
    ],
}


def save_view(client: Any, experiment: Any) -> None:
    """Stores the table of searches with the experiment, as the UI's own Share button would."""
    tag = f"mlflow.sharedViewState.{VIEW_NAME}"
    if tag not in experiment.tags:
        client.set_experiment_tag(experiment.experiment_id, tag, json.dumps(VIEW))


def known_runs(run: RunFolder) -> list[str]:
    """The ids of a folder's copies, oldest first. It may have been sent to several stores."""
    link = run.folder / LINK
    return read_json(link)["run_ids"] if link.exists() else []


def remember(run: RunFolder, run_id: str, experiment_id: str) -> None:
    ids = [*known_runs(run), run_id]
    write_json(run.folder / LINK, {"run_ids": ids, "experiment_id": experiment_id})


def table_of_searches(server: str, experiment_id: str) -> str:
    query = urlencode(RUNS_NOT_TRACES | {"viewStateShareKey": VIEW_NAME})
    return f"{server}/#/experiments/{experiment_id}/runs?{query}"


def page_of(server: str, runs: Sequence[RunFolder]) -> str | None:
    """One run's page, or the Compare page of several. None if none has reached MLflow."""
    links = [read_json(run.folder / LINK) for run in runs if (run.folder / LINK).exists()]
    experiments = sorted({link["experiment_id"] for link in links if "experiment_id" in link})
    ids = [link["run_ids"][-1] for link in links]
    if not experiments:
        return None
    if len(ids) == 1:
        return f"{server}/#/experiments/{experiments[0]}/runs/{ids[0]}?{urlencode(RUNS_NOT_TRACES)}"
    lists = {"runs": ids, "experiments": experiments}
    query = {name: json.dumps(each, separators=(",", ":")) for name, each in lists.items()}
    return f"{server}/#/compare-runs?{urlencode(query | RUNS_NOT_TRACES)}"
