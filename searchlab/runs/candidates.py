"""The journal's candidates as a table."""

from collections.abc import Collection
from typing import Any

import pandas as pd

from searchlab.runs.journal import Journal, Record
from searchlab.space.values import restored
from searchlab.strategies.goal import Goal
from searchlab.strategies.results import Result

FIRST = ("evaluation", "generation")
LAST = ("seconds", "failure", "trial", "worker", "clock", "dropped_after")
OWN_COLUMNS = (*FIRST, *LAST, "feasible", "sees_the_future")
FLAT_METRICS = ("training_mae", "validation_mae", "validation_rmse", "fitness")
"""Up to format 2 a row held these beside its own keys."""


def metrics_of(row: Record) -> dict[str, Any]:
    if "metrics" in row:
        return restored(row["metrics"], {})
    return {name: row[name] for name in FLAT_METRICS if name in row}


def curves_of(row: Record, goal: Goal) -> dict[str, list[float]]:
    """Each metric's value at each step. A row holds the first metric's apart, as losses."""
    first = {goal.metrics[0]: list(map(goal.loss, row["curve"]))} if "curve" in row else {}
    return first | row.get("curves", {})


def result_of(row: Record, goal: Goal) -> Result:
    """What a strategy hears. A pruned trial without a curve has an estimate for its loss."""
    curve = row.get("curve", ())
    return goal.result(row["metrics"] | row.get("estimate", {}))._replace(
        curve=dict(enumerate(curve, 1)),
        was_stopped=bool(curve) and "dropped_after" in row,
        is_estimate="estimate" in row,
    )


def effort_in(journal: Journal) -> Record:
    """The numbers of trials, the seconds so far, and the share of them that workers were busy."""
    rows, clock, offered, used = journal.candidates(), 0.0, 0.0, 0.0
    for record, _ in journal.read():
        if record["kind"] == "trial":
            if "workers" in record:
                offered += record["workers"] * (record["clock"] - clock)
                used += sum(row["seconds"] for row in record["candidates"])
            clock = record["clock"]
    return {
        "evaluations": len(rows),
        "failed": sum(bool(row["failure"]) for row in rows),
        "dropped": sum("dropped_after" in row for row in rows),
        "search_seconds": clock,
        "busy_share": min(used / offered, 1.0) if offered else None,
    }


def metric_column(name: str) -> str:
    """A metric's own name, unless the table uses that itself."""
    return f"metric_{name}" if name in OWN_COLUMNS else name


def parameter_column(name: str, metrics: Collection[str] = ()) -> str:
    return f"param_{name}" if name in OWN_COLUMNS or name in metrics else name


def candidates_of(journal: Journal, goal: Goal) -> pd.DataFrame:
    return table_of(journal.candidates(), goal)


def table_of(rows: list[Record], goal: Goal) -> pd.DataFrame:
    """Its `attrs["parameters"]` gives each parameter's column."""
    metrics = [metrics_of(row) for row in rows]
    params = pd.DataFrame([restored(row["params"], {}) for row in rows], range(len(rows)))
    values = pd.DataFrame(metrics, params.index)
    values = values.reindex(columns=list(dict.fromkeys([*values, *goal.needed])))
    own = pd.DataFrame(rows, columns=[*FIRST, *LAST]).round({"clock": 3})
    columns = {name: parameter_column(name, values.columns) for name in params}
    values = values.rename(columns=metric_column)
    if goal.constraints:
        values["feasible"] = [not goal.result(each).violation for each in metrics]
    table = pd.concat(
        [own[list(FIRST)], params.rename(columns=columns), values, own[list(LAST)]], axis=1
    )
    table.attrs["parameters"] = columns
    return table
