"""The results of `optimize`."""

import os
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from searchlab.optimizing.configs import Configs
from searchlab.runs.candidates import candidates_of, metric_column, metrics_of
from searchlab.runs.display import UNFINISHED, Overview
from searchlab.runs.journal import Record
from searchlab.runs.run_folder import Findings, Labels, RunFolder
from searchlab.space.values import restored
from searchlab.strategies.goal import Goal
from searchlab.strategies.results import on_front
from searchlab.wording import TextTable, effort, number

COMPARED_SETTINGS = (
    *("objective", "metric", "mode", "constraints", "searcher", "seed", "budget", "population"),
    *("pruning", "objective_code", "data_fingerprint"),
)
MOST_ROWS = 20


class Study(RunFolder):
    """The folder that `searchlab.optimize` wrote.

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
        super().__init__(folder)
        self._configs = configs

    @property
    def goal(self) -> Goal:
        settings = self.settings
        return Goal.of(settings["metric"], settings["mode"], settings["constraints"])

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
        numbers = [rows[place]["evaluation"] for place in on_front(losses)]
        return self.candidates.set_index("evaluation").loc[numbers].reset_index()

    def ranked(self) -> list[Record]:
        """The journal's rows of the feasible trials that ran to their end, best first."""
        goal = self.goal
        scored = [(goal.result(metrics_of(row)), row) for row in self.journal.candidates()]
        kept = [(r.losses, row) for r, row in scored if not (r.violation or "dropped_after" in row)]
        return [row for _, row in sorted(kept, key=lambda pair: pair[0])]

    def verdict(self) -> str:
        summary, goal = self.summary, self.goal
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
        table = (
            self.front
            if self.goal.metrics[1:]
            else self.candidates.set_index("evaluation")
            .loc[[row["evaluation"] for row in self.ranked()[:5]]]
            .reset_index()
        )
        if len(table) > MOST_ROWS:
            table = table.iloc[np.linspace(0, len(table) - 1, MOST_ROWS).astype(int)]
        columns = [
            "evaluation",
            *map(metric_column, self.goal.needed),
            *self.summary["parameter_columns"].values(),
        ]
        return columns, [
            [number(cell) for cell in row]
            for row in table[columns].astype(object).to_numpy().tolist()
        ]

    def overview(self) -> Overview:
        return (
            ([self.verdict(), f"{effort(self.summary)}."], self.leaders())
            if self.finished
            else UNFINISHED
        )

    def labels(self) -> Labels:
        settings = self.settings
        return Labels(
            name="{objective} {searcher} seed {seed}".format(**settings),
            kind="optimization",
            tags={name: settings[name] for name in ("objective", "searcher")},
            params={name: settings[name] for name in COMPARED_SETTINGS},
        )

    def findings(self) -> Findings:
        best = self.summary["best_metrics"] or {}
        metrics = {metric_column(name): value for name, value in best.items()}
        return Findings(metrics=metrics | {"best_value": best.get(self.goal.metrics[0])})

    def write_report(self) -> None:
        from searchlab.optimizing.page import write_study_report

        write_study_report(self)

    def write_workbook(self, path: Path) -> None:
        from searchlab.report.sheets import write_sheets

        write_sheets({"front": self.front, "candidates": self.candidates}, path)
