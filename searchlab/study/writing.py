"""Writing a finished search's files. summary.json comes last and marks the run as finished."""

import platform
import shutil
from importlib.metadata import version
from typing import Any

import numpy as np
import pandas as pd

from searchlab.files import write_csv, write_json
from searchlab.forecasting.checks import review
from searchlab.models.registry import is_built_in
from searchlab.results.scores import notes_on_unscored, outside_training, scores
from searchlab.runs.columns import as_cell, parameter_column
from searchlab.runs.folder import FORMAT, LOOK_AHEAD_NOTICE, Run
from searchlab.space.values import restored
from searchlab.study.evaluating import Score
from searchlab.study.finishing import Winner
from searchlab.study.loop import SearchLoop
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


def write_search(
    run: Run, plan: Plan, loop: SearchLoop, winner: Winner, mlflow_run_id: str | None
) -> None:
    problem, settings, best, forecaster = (
        plan.problem,
        plan.settings,
        loop.leaders[0],
        winner.forecaster,
    )
    fleet, rows, published = problem.fleet, problem.training.rows, problem.encoding.published
    marking = {"sees_the_future": True} if published else {}
    candidates = write_candidates(run, **marking)
    if winner.tested:
        winner.tested.write(run.folder, **marking)
    if not published:
        shutil.rmtree(run.folder / "model", ignore_errors=True)
        forecaster.save(run.folder / "model")
    tested: dict[str, Any] = {"test": []}
    notes = [*plan.warnings, *[review.NEVER_FORGETS] * (not published and not forecaster.memory)]
    notes += winner.notes
    if winner.tested:
        tested = scores(winner.tested, forecaster)
        notes += notes_on_unscored(tested)
        tested["test_period"] = fleet.index[[rows, -1]].tolist()
        tested["outside_training"] = outside_training(fleet, rows)
        notes += [text for text in winner.tested.notes if not text.endswith(tuple(notes))]
    eigenvalues = winner.eigenvalues
    summary = {
        "format": FORMAT,
        **({"notice": LOOK_AHEAD_NOTICE} if published else {}),
        **{name: getattr(settings, name) for name in ("model", "searcher", "seed", "protocol")},
        "sees_the_future": published,
        "data": fleet.name,
        "target": problem.encoding.target,
        "unit": problem.encoding.unit,
        "step_seconds": problem.encoding.step_seconds,
        "data_fingerprint": problem.fingerprint,
        "training_period": fleet.index[[0, rows - 1]].tolist(),
        "warnings": notes,
        "left_out": fleet.left_out,
        "evaluations": loop.evaluations,
        "failed": int(candidates["failure"].notna().sum()),
        "dropped": int(candidates["dropped_after"].notna().sum()),
        "generations": loop.generation,
        "stopped_by": loop.stop_reason,
        "search_seconds": loop.seconds,
        "fitness": best.fitness,
        "first_fitness": candidates["fitness"].iloc[0],
        "best": loop.reported_params(best.candidate),
        "active": list(plan.space.active(best.candidate.params)),
        "conditions": {name: own.when for name, own in plan.space.parameters.items() if own.when},
        "blend": [
            {"share": member.shares.mean(), "params": loop.reported_params(member.candidate)}
            for member in forecaster.members
        ],
        "memory": forecaster.memory,
        "reliance": winner.reliance,
        **tested,
        "spectral_radius": np.abs(eigenvalues).max() if len(eigenvalues) else None,
        "eigenvalues": np.column_stack([eigenvalues.real, eigenvalues.imag]).round(4),
        "portable_model": not published and is_built_in(problem.family),
        "mlflow_run_id": mlflow_run_id,
        "settings": run.settings,
        "versions": {"searchlab": build_id(), "python": platform.python_version()}
        | {name: version(name) for name in LIBRARIES},
    }
    write_json(run.folder / "summary.json", summary)


def write_candidates(run: Run, **marking: bool) -> pd.DataFrame:
    """Writes candidates.csv from the journal, and returns its table."""
    rows = [
        {
            "evaluation": row["evaluation"],
            "generation": record["generation"],
            **{parameter_column(k): as_cell(v) for k, v in restored(row["params"], {}).items()},
            **{name: row[name] for name in (*Score._fields[1:], "fitness", "seconds", "failure")},
            "trial": record["trial"],
            "worker": record["worker"],
            "clock": round(record["clock"], 3),
            "dropped_after": row.get("dropped_after"),
        }
        for record, _ in run.journal.read()
        for row in record.get("candidates", ())
    ]
    table = pd.DataFrame(rows).sort_values("evaluation")
    write_csv(run.folder / "candidates.csv", table.assign(**marking))
    return table
