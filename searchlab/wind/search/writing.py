"""A finished wind search's own files, and its part of the summary."""

import shutil
from typing import Any

import numpy as np

from searchlab.study.summary import write_candidates
from searchlab.wind.folders.runs import Run
from searchlab.wind.forecasting.steps import reviewing
from searchlab.wind.models.parts.reservoir_limits import HAS_DIVERGED, KEEPS_ITS_STATE
from searchlab.wind.models.registry import is_built_in
from searchlab.wind.notices import Notice, as_records
from searchlab.wind.results.scores import outside_training
from searchlab.wind.results.wording import LOOK_AHEAD_NOTICE
from searchlab.wind.results.writing import write_forecasts
from searchlab.wind.search.finishing import Winner
from searchlab.wind.search.problem import Problem


def write_outputs(
    run: Run, problem: Problem, winner: Winner, warnings: list[Notice]
) -> dict[str, Any]:
    fleet, rows, published = problem.fleet, problem.training.rows, problem.encoding.published
    forecaster, marking = winner.forecaster, {"sees_the_future": True} if published else {}
    if published:
        write_candidates(run, **marking)
    else:
        shutil.rmtree(run.folder / "model", ignore_errors=True)
        forecaster.save(run.folder / "model")
    tested: dict[str, Any] = {"test": []}
    notes = [*warnings, *[reviewing.NEVER_FORGETS] * (not published and not forecaster.memory)]
    notes += winner.notes
    if winner.tested:
        tested, own = write_forecasts(
            run.folder, winner.tested, forecaster, fleet, problem.penalties, **marking
        )
        tested["test_period"] = fleet.index[[rows, -1]].tolist()
        tested["outside_training"] = outside_training(fleet, rows)
        notes += [each for each in own if each.code != "never_forgets"]
    eigenvalues, candidates = winner.eigenvalues, run.journal.candidates()
    first = candidates[0]
    return {
        **({"notice": LOOK_AHEAD_NOTICE} if published else {}),
        "model": problem.family.name,
        "protocol": problem.settings.protocol,
        "sees_the_future": published,
        "data": fleet.name,
        "target": problem.encoding.target,
        "unit": problem.encoding.unit,
        "step_seconds": problem.encoding.step_seconds,
        "data_fingerprint": problem.fingerprint,
        "training_period": fleet.index[[0, rows - 1]].tolist(),
        "warnings": notes,
        "notices": as_records(notes),
        "left_out": fleet.left_out,
        "unstable": sum(row["failure"] in (HAS_DIVERGED, KEEPS_ITS_STATE) for row in candidates),
        "first_fitness": first["metrics"].get("fitness"),
        "blend": [
            {
                "share": member.shares.mean(),
                "params": {n: member.candidate.params[n] for n in first["params"]},
            }
            for member in forecaster.members
        ],
        "memory": forecaster.memory,
        "reliance": winner.reliance,
        **tested,
        "spectral_radius": np.abs(eigenvalues).max() if len(eigenvalues) else None,
        "eigenvalues": np.column_stack([eigenvalues.real, eigenvalues.imag]).round(4),
        "portable_model": not published and is_built_in(problem.family),
    }
