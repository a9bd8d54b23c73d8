"""Writing a finished search's files. summary.json comes last and marks the run as finished."""

import json
import platform
import shutil
from importlib.metadata import version
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from searchlab.evaluation.metrics import error_metrics, gain, interval_metrics
from searchlab.evaluation.significance import diebold_mariano
from searchlab.files import atomic_path, write_csv, write_json
from searchlab.forecasting.intervals import quantile_name
from searchlab.models.registry import is_built_in
from searchlab.runs.folder import FORMAT, LOOK_AHEAD_NOTICE, Run
from searchlab.study.problem import Problem
from searchlab.study.rounds import Rounds
from searchlab.study.tasks import Score, Tested
from searchlab.version import build_id

if TYPE_CHECKING:
    from searchlab.study.search import Search

Files = dict[str, bytes]
"""By their paths in the run folder."""

LIBRARIES = ("ray", "mlflow", "optuna", "numpy", "numba", "scipy", "pandas", "statsmodels")


def write_results(search: "Search", tested: Tested | Files, mlflow_run_id: str | None) -> None:
    """From the tested winner, or from the files that a worker has made of it."""
    run = search.run
    if isinstance(tested, Tested):
        write_run(run, search.plan.problem, search.rounds, tested, mlflow_run_id)
        return
    for name, content in tested.items():
        if name != "summary.json":
            with atomic_path(run.folder / name) as partial:
                partial.write_bytes(content)
    summary = json.loads(tested["summary.json"]) | {"mlflow_run_id": mlflow_run_id}
    write_json(run.folder / "summary.json", summary)


def write_run(
    run: Run, problem: Problem, rounds: Rounds, tested: Tested, mlflow_run_id: str | None
) -> None:
    settings, winner = rounds.settings, rounds.leaders[0]
    forecaster, series, published = tested.forecaster, problem.series, problem.encoding.published
    marking = {"sees_the_future": True} if published else {}
    write_csv(
        run.folder / "predictions.csv", _with_times_as_text(tested.predictions).assign(**marking)
    )
    write_csv(run.folder / "references.csv", tested.references.astype(np.float32))
    failed = write_candidates(run, **marking)
    if not published:
        shutil.rmtree(run.folder / "model", ignore_errors=True)
        forecaster.save(run.folder / "model")
    test, references = _test_errors(tested, settings.quantiles, settings.capacity)
    eigenvalues = tested.eigenvalues
    summary = {
        "format": FORMAT,
        **({"notice": LOOK_AHEAD_NOTICE} if published else {}),
        "model": settings.model,
        "searcher": settings.searcher,
        "seed": settings.seed,
        "protocol": settings.protocol,
        "sees_the_future": published,
        "data": series.name,
        "target": series.target,
        "unit": series.unit,
        "step_seconds": series.step.total_seconds(),
        "data_fingerprint": problem.fingerprint,
        "training_period": series.frame.index[[0, problem.training_rows - 1]].tolist(),
        "test_period": series.frame.index[[problem.training_rows, -1]].tolist(),
        "warnings": series.warnings,
        "evaluations": rounds.evaluations,
        "failed": failed,
        "generations": rounds.generation,
        "stopped_by": rounds.stop_reason,
        "search_seconds": rounds.seconds,
        "fitness": winner.fitness,
        "best": rounds.reported_params(winner.candidate),
        "active": list(rounds.space.active(winner.candidate.params)),
        "blend": [
            {"share": member.shares.mean(), "params": rounds.reported_params(member.candidate)}
            for member in forecaster.members
        ],
        "test": test,
        "references": references,
        "versus_best_reference": _against_best_reference(tested),
        "spectral_radius": np.abs(eigenvalues).max() if len(eigenvalues) else None,
        "eigenvalues": np.column_stack([eigenvalues.real, eigenvalues.imag]).round(4),
        "portable_model": not published and is_built_in(problem.family),
        "mlflow_run_id": mlflow_run_id,
        "settings": run.settings,
        "versions": {"searchlab": build_id(), "python": platform.python_version()}
        | {name: version(name) for name in LIBRARIES},
    }
    write_json(run.folder / "summary.json", summary)


def write_candidates(run: Run, **marking: bool) -> int:
    """Writes candidates.csv from the journal, and returns how many failed."""
    rows = [
        {
            "evaluation": row["evaluation"],
            "generation": record["generation"],
            **row["params"],
            **{name: row[name] for name in (*Score._fields[1:], "fitness", "seconds", "failure")},
            "trial": record["trial"],
            "worker": record["worker"],
            "clock": round(record["clock"], 3),
        }
        for record, _ in run.journal.read()
        for row in record.get("candidates", ())
    ]
    table = pd.DataFrame(rows).sort_values("evaluation")
    write_csv(run.folder / "candidates.csv", table.assign(**marking))
    return int(table["failure"].notna().sum())


def _with_times_as_text(table: pd.DataFrame) -> pd.DataFrame:
    """Each time comes once for every horizon, and formatting them is most of the writing."""
    columns = {}
    for name in ("origin", "time"):
        codes, times = pd.factorize(table[name])
        columns[name] = pd.Categorical.from_codes(codes, [str(time) for time in times])
    return table.assign(**columns)


def _test_errors(
    tested: Tested, levels: tuple[float, ...], capacity: float | None
) -> tuple[list[dict[str, Any]], list[dict[str, Any]]]:
    """The model's errors by horizon, and the references' by horizon and name."""
    test, references = [], []
    for horizon, rows in tested.predictions.groupby("horizon"):
        observed = rows["observed"].to_numpy()
        errors = error_metrics(observed, rows["forecast"].to_numpy(), capacity)
        errors |= interval_metrics(
            observed, rows[list(map(quantile_name, levels))].to_numpy(), levels
        )
        for name, forecast in tested.references.loc[rows.index].items():
            own = error_metrics(observed, forecast.to_numpy(), capacity)
            references.append({"horizon": horizon, "reference": name} | own)
            errors[f"{name}_mae"] = own["mae"]
            errors[f"gain_over_{name}"] = gain(own["mae"], errors["mae"])
        test.append({"horizon": horizon} | errors)
    return test, references


def _against_best_reference(tested: Tested) -> dict[str, Any]:
    """Over all horizons, against whichever reference turned out best on the test part."""
    table = tested.predictions
    forecasts = tested.references.assign(model=table["forecast"])
    errors = forecasts.sub(table["observed"], axis=0).abs()
    mae = errors.groupby(table["horizon"]).mean().mean()
    best = mae.drop("model").idxmin()
    by_origin = errors[["model", best]].groupby(table["origin"]).mean().to_numpy()
    return {
        "reference": best,
        "mae": mae["model"],
        "reference_mae": mae[best],
        "gain": gain(mae[best], mae["model"]),
        "p_value": diebold_mariano(
            by_origin[:, 0], by_origin[:, 1], int(table["horizon"].max())
        ).p_value,
    }
