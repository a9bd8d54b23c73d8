"""Writing a finished search's files. summary.json comes last and marks the run as finished."""

import platform
from importlib.metadata import version
from typing import Any

import pandas as pd

from searchlab.runs.candidates import candidates_of, effort_in
from searchlab.runs.journal import Record
from searchlab.runs.run_folder import FORMAT, RunFolder
from searchlab.space.values import restored
from searchlab.study.loop import SearchLoop
from searchlab.study.objective import Objective
from searchlab.study.plan import Plan
from searchlab.support.files import write_csv, write_json
from searchlab.version import build_id

LIBRARIES = (
    "ray",
    "mlflow",
    "optuna",
    "numpy",
    "numba",
    "scipy",
    "pandas",
    "statsmodels",
    "lightgbm",
)


def summary_of(
    run: RunFolder, plan: Plan[Objective], loop: SearchLoop, *, is_alone: bool
) -> Record:
    """What every search's summary holds. It writes candidates.csv on the way.

    Only a search that `is_alone` on its workers can say how busy they were.
    """
    assert loop.history.best
    candidates = write_candidates(run)
    space = plan.objective.space
    best = loop.history.best.proposal
    rows = (*run.journal.inherited(), *run.journal.candidates())
    shown = next(row["params"] for row in rows if row["evaluation"] == best.number)
    return {
        "format": FORMAT,
        "searcher": plan.settings.searcher,
        "seed": plan.settings.seed,
        **effort_in(run.journal),
        **({} if is_alone else {"busy_share": None}),
        "generations": loop.generations,
        "stopped_by": loop.stop_reason,
        "search_seconds": loop.clock.seconds,
        "best": restored(shown, {}),
        "active": list(space.active(best.candidate.params)),
        "conditions": {name: own.when for name, own in space.parameters.items() if own.when},
        "parameter_columns": candidates.attrs["parameters"],
        "settings": run.settings,
        "versions": {"searchlab": build_id(), "python": platform.python_version()}
        | {name: version(name) for name in LIBRARIES},
    }


def write_summary(run: RunFolder, summary: Record) -> None:
    (run.folder / "report.html").unlink(missing_ok=True)  # It is of the search in progress.
    write_json(run.folder / "summary.json", summary)


def write_candidates(run: RunFolder, **marking: bool) -> pd.DataFrame:
    """Writes candidates.csv from the journal, and returns its table."""
    table = candidates_of(run.journal, run.goal)
    cells = table.select_dtypes(object, exclude="str").map(_as_cell)
    write_csv(run.folder / "candidates.csv", table.assign(**cells, **marking))
    return table


def _as_cell(value: Any) -> Any:
    return value if value is None or isinstance(value, str | int | float) else str(value)
