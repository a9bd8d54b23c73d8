"""The results of `optimize`."""

import os
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from searchlab.optimizing.configs import Configs
from searchlab.runs.candidates import candidates_of, effort_in, metric_column, metrics_of, table_of
from searchlab.runs.claim import SETTINGS
from searchlab.runs.display import Overview
from searchlab.runs.journal import Record
from searchlab.runs.run_folder import Findings, Labels, RunFolder
from searchlab.space.values import restored
from searchlab.strategies.goal import Goal
from searchlab.strategies.results import on_front
from searchlab.support.wording import TextTable, effort, number
from searchlab.version import build_id

COMPARED_SETTINGS = (
    *("objective", "metric", "mode", "constraints", "searcher", "seed", "budget", "population"),
    *("pruning", "result", "asynchronous", "objective_code", "data_fingerprint"),
)
MOST_ROWS = 20
FIRST_CHILDREN = 100


class Study(RunFolder):
    """The folder that `searchlab.optimize` wrote. It can be read while the search still runs.

    Args:
        folder: Its path.

    Example:
        >>> import searchlab
        >>> from searchlab.space import Integer
        >>> done = searchlab.optimize(lambda p: abs(p["n"] - 3), {"n": Integer(0, 9)}, workers=0)
        >>> searchlab.Study(done.folder).best
        {'n': 3}
    """

    def __init__(self, folder: str | os.PathLike[str], configs: Configs | None = None) -> None:
        super().__init__(Path(folder).expanduser())
        self._configs = configs

    @property
    def goal(self) -> Goal:
        settings = self.settings
        # Before parameters could be bounded, a bound always needed its metric.
        optional = settings["space"] if "parameter_constraints" in settings else ()
        return Goal.of(settings["metric"], settings["mode"], settings["constraints"], optional)

    @property
    def summary(self) -> dict[str, Any]:
        """The content of summary.json; until that exists, what is known so far."""
        if self.finished:
            return super().summary
        settings = self.settings
        return {
            **{name: settings[name] for name in ("searcher", "seed")},
            **effort_in(self.journal),
            **findings_in(self),
            "stopped_by": None,
            "parameter_columns": self.candidates.attrs["parameters"],
            "logarithmic": [name for name, own in settings["space"].items() if "(log)" in own],
            "settings": settings,
            "versions": {"searchlab": build_id()},
        }

    @property
    def best(self) -> dict[str, Any] | None:
        """What the objective was given in its best trial; None if no trial was feasible.

        With several metrics, that is the point of the front which is best in the first. In a study
        opened from its folder, a value that JSON cannot hold, such as a function, is its name.
        """
        if (summary := self.summary)["best_config"] is None:
            return None
        if self._configs is None:
            return restored(summary["best_config"], {})
        found = self._configs.candidate(self.ranked()[0]["params"])
        return self._configs.config(self._configs.space.completed(found.params))

    @property
    def best_value(self) -> Any:
        """The metric of `best`, or a list for several."""
        return self.summary["best_value"]

    @property
    def best_folder(self) -> Path | None:
        """The files that the best trial left in its `trial.folder`; None if there are none.

        `trial_folder(number)` gives those of another trial on the front, or of any with
        `keep="all"`.
        """
        best = self.summary["best_evaluation"]
        return self.trial_folder(best) if best and self.trial_folder(best).is_dir() else None

    @property
    def candidates(self) -> pd.DataFrame:
        """A row for each trial: its parameters, metrics and seconds, and any cause of failure.

        `dropped_after` is the step at which it was pruned. With constraints, there is `feasible`.
        """
        return candidates_of(self.journal, self.goal)

    @property
    def front(self) -> pd.DataFrame:
        """The feasible rows of `candidates` that no other beats in every metric, best first."""
        goal, rows = self.goal, self.ranked()
        losses = np.array([goal.result(metrics_of(row)).losses for row in rows]).reshape(
            -1, len(goal.metrics)
        )
        return self._table_of([rows[place] for place in on_front(losses)])

    def all_rows(self) -> list[Record]:
        """The journal's rows, with those that a warm start took over, by number."""
        return [*reversed(self.journal.inherited()), *self.journal.candidates()]

    def ranked(self) -> list[Record]:
        """The journal's rows of the feasible trials that ran to their end, best first."""
        goal = self.goal
        scored = [(goal.result(metrics_of(row)), row) for row in self.all_rows()]
        kept = [(r.losses, row) for r, row in scored if not (r.violation or "dropped_after" in row)]
        return [row for _, row in sorted(kept, key=lambda pair: pair[0])]

    def verdict(self) -> str:
        summary, goal = self.summary, self.goal
        if not summary["feasible"] and not (self.finished and goal.constraints):
            return "No trial has given a result that counts yet."
        if not summary["feasible"]:
            return (
                f"No trial was feasible: none kept to {' and '.join(map(str, goal.constraints))}."
            )
        if goal.metrics[1:]:
            return f"The front of {' and '.join(goal.metrics)} has {len(self.front)} candidates."
        params = ", ".join(f"{name}={number(value)}" for name, value in summary["best"].items())
        return f"The best {goal.metrics[0]} is {number(summary['best_value'], 6)}, with {params}."

    def leaders(self) -> TextTable:
        """The front, or for one metric the best few."""
        table = self.front if self.goal.metrics[1:] else self._table_of(self.ranked()[:5])
        if len(table) > MOST_ROWS:
            table = table.iloc[np.linspace(0, len(table) - 1, MOST_ROWS).astype(int)]
        parameters = table.attrs["parameters"].values()
        columns = ["evaluation", *map(metric_column, self.goal.needed), *parameters]
        return columns, [
            [number(cell) for cell in row]
            for row in table[columns].astype(object).to_numpy().tolist()
        ]

    def overview(self) -> Overview:
        if not (self.folder / SETTINGS).exists():
            return ["It has not begun."], ([], [])
        return [self.verdict(), f"{effort(self.summary)}."], self.leaders()

    def labels(self) -> Labels:
        settings = self.settings
        return Labels(
            name="{objective} {searcher} seed {seed}".format(**settings),
            kind="optimization",
            tags={name: settings[name] for name in ("objective", "searcher")},
            params={name: settings[name] for name in COMPARED_SETTINGS if name in settings}
            | {f"space.{name}": values for name, values in settings["space"].items()},
            first_children=FIRST_CHILDREN,
        )

    def findings(self) -> Findings:
        best = self.summary["best_metrics"] or {}
        metrics = {metric_column(name): value for name, value in best.items()}
        return Findings(metrics=metrics | {"best_value": best.get(self.goal.metrics[0])})

    def write_report(self) -> None:
        from searchlab.optimizing.page import write_study_report

        texts = self.overview()
        write_study_report(self.folder, self.summary, self.goal, self.candidates, texts)

    def write_workbook(self, path: Path) -> None:
        from searchlab.report.sheets import write_sheets

        write_sheets({"front": self.front, "candidates": self.candidates}, path)

    def _table_of(self, rows: list[Record]) -> pd.DataFrame:
        """These rows, with the columns that all the trials have."""
        table = table_of(self.all_rows(), self.goal).set_index("evaluation")
        return table.loc[[row["evaluation"] for row in rows]].reset_index()


def findings_in(study: Study) -> Record:
    """The fields of the summary that describe the best trial. They are None if there is none."""
    best = next(iter(study.ranked()), None)
    values = best and [best["metrics"][name] for name in study.goal.metrics]
    return {
        "objective": study.settings["objective"],
        "feasible": best is not None,
        "best": best and restored(best["params"], {}),
        "best_config": best and best["params"],
        "best_evaluation": best and best["evaluation"],
        "best_value": values and (values if values[1:] else values[0]),
        "best_metrics": best and best["metrics"],
    }
