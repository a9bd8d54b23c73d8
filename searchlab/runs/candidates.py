"""The journal's candidates as a table."""

from collections.abc import Collection
from typing import Any

import pandas as pd

from searchlab.runs.journal import Journal, Record
from searchlab.space.values import restored
from searchlab.strategies.goal import Goal

FIRST = ("evaluation", "generation")
LAST = ("seconds", "failure", "trial", "worker", "clock", "dropped_after")
OWN_COLUMNS = (*FIRST, *LAST, "feasible", "sees_the_future")
FLAT_METRICS = ("training_mae", "validation_mae", "validation_rmse", "fitness")
"""Up to format 2 a row held these beside its own keys."""


def metrics_of(row: Record) -> dict[str, Any]:
    if "metrics" in row:
        return restored(row["metrics"], {})
    return {name: row[name] for name in FLAT_METRICS if name in row}


def metric_column(name: str) -> str:
    """A metric's own name, unless the table uses that itself."""
    return f"metric_{name}" if name in OWN_COLUMNS else name


def parameter_column(name: str, metrics: Collection[str] = ()) -> str:
    return f"param_{name}" if name in OWN_COLUMNS or name in metrics else name


def candidates_of(journal: Journal, goal: Goal) -> pd.DataFrame:
    """Its `attrs["parameters"]` gives each parameter's column."""
    rows = journal.candidates()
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
