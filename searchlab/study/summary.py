"""Writing a finished search's files. summary.json comes last and marks the run as finished."""

import platform
from importlib.metadata import version
from typing import Any

import pandas as pd

from searchlab.files import write_csv, write_json
from searchlab.runs.candidates import candidates_of
from searchlab.runs.run_folder import FORMAT, RunFolder
from searchlab.space.values import restored
from searchlab.study.loop import SearchLoop
from searchlab.study.objective import Objective
from searchlab.study.plan import Plan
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


def write_summary(
    run: RunFolder, plan: Plan[Objective], loop: SearchLoop, made: Any, mlflow_run_id: str | None
) -> None:
    candidates, space, best = write_candidates(run), plan.objective.space, loop.leaders[0].candidate
    summary = {
        "format": FORMAT,
        "searcher": plan.settings.searcher,
        "seed": plan.settings.seed,
        "evaluations": loop.evaluations,
        "failed": int(candidates["failure"].notna().sum()),
        "dropped": int(candidates["dropped_after"].notna().sum()),
        "generations": loop.generation,
        "stopped_by": loop.stop_reason,
        "search_seconds": loop.seconds,
        "best": restored(loop.shown(best), {}),
        "active": list(space.active(best.params)),
        "conditions": {name: own.when for name, own in space.parameters.items() if own.when},
        "parameter_columns": candidates.attrs["parameters"],
        "mlflow_run_id": mlflow_run_id,
        "settings": run.settings,
        "versions": {"searchlab": build_id(), "python": platform.python_version()}
        | {name: version(name) for name in LIBRARIES},
    }
    write_json(run.folder / "summary.json", plan.objective.finish(run, summary, loop.leaders, made))


def write_candidates(run: RunFolder, **marking: bool) -> pd.DataFrame:
    """Writes candidates.csv from the journal, and returns its table."""
    table = candidates_of(run.journal, run.goal)
    cells = table.select_dtypes(object, exclude="str").map(_as_cell)
    write_csv(run.folder / "candidates.csv", table.assign(**cells, **marking))
    return table


def _as_cell(value: Any) -> Any:
    return value if value is None or isinstance(value, str | int | float) else str(value)
