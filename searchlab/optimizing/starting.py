"""What a search starts from: the user's own points, and the trials of an earlier search."""

import shutil
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from searchlab.exceptions import InputError
from searchlab.optimizing.configs import Configs
from searchlab.optimizing.study import Study
from searchlab.runs.candidates import result_of
from searchlab.runs.journal import Record
from searchlab.space import Candidate
from searchlab.strategies.guided.breeder import FIRST_RESULTS, GuidedBreeder
from searchlab.support.files import plain

SAME_OBJECTIVE = ("objective_code", "data_fingerprint", "constants", "result")
ROW_FIELDS = ("params", "metrics", "failure", "curve", "curves", "dropped_after", "estimate")
FILLING_DRAWS = 1000


def given_points(
    points: Sequence[Mapping[str, Any]], configs: Configs, seed: int
) -> list[Candidate]:
    """What a point leaves out is drawn at random."""
    space, rng, candidates = configs.space, np.random.default_rng(seed), []
    for point in points:
        filled = (configs.filled(point, space.sample(rng)) for _ in range(FILLING_DRAWS))
        if not (candidate := next((each for each in filled if space.allows(each.params)), None)):
            raise InputError(f"The starting point {dict(point)} breaks the constraints.")
        candidates.append(candidate)
    return candidates


class WarmStart:
    """The trials of an earlier search that lie in this search's space.

    If the objective is the same, they count as this search's own results. Otherwise their values
    no longer hold, and they only decide where the first trials go.
    """

    def __init__(self, folder: str, configs: Configs, record: Record) -> None:
        self._earlier, self._configs = Study(folder), configs
        settings, record = self._earlier.settings, plain(record)
        if "objective" not in settings:
            raise InputError(f"warm_start takes a folder of `optimize`, and {folder} is none.")
        values, goal = record["objective_values"], self._earlier.goal
        bounded = {text.rsplit(maxsplit=2)[0] for text in record["constraints"]}
        self.is_same_objective = (
            all(settings.get(name, "last") == record[name] for name in SAME_OBJECTIVE)
            and all(values.get(n) == own for n, own in settings.get("objective_values", {}).items())
            and all(
                name in row["metrics"] or name in record["space"]
                for row in self._earlier.ranked()[:1]
                for name in (*record["metric"], *bounded)
            )
            and (record["metric"][0], record["mode"][0]) == (goal.metrics[0], goal.modes[0])
        )

    def copy_into(self, study: Study, *, with_failures: bool) -> None:
        """Begins the study's journal with the earlier trials, and copies their kept files."""
        space, rows = self._configs.space, list[Record]()
        for row in self._earlier.all_rows():
            candidate = space.nearest(self._configs.candidate(row["params"]))
            is_inside = self._configs.shown(candidate) == row["params"]
            if (
                is_inside
                and space.allows(candidate.params)
                and (with_failures or not row["failure"])
            ):
                number = -1 - len(rows)
                rows.append({"evaluation": number} | {n: row[n] for n in ROW_FIELDS if n in row})
                if (files := self._earlier.trial_folder(row["evaluation"])).is_dir():
                    shutil.copytree(files, study.trial_folder(number), dirs_exist_ok=True)
        study.journal.append({"kind": "warm_start", "clock": 0.0, "inherited": rows})

    def bred_points(self, seed: int) -> list[Candidate]:
        """The candidates that the earlier search would try next, and else its best ones."""
        space, earlier = self._configs.space, self._earlier
        breeder, goal = GuidedBreeder(space, seed=seed, first_results=2), earlier.goal

        def moved_inside(row: Record) -> Candidate:
            return space.nearest(self._configs.candidate(row["params"]))

        for row in earlier.all_rows():
            breeder.observe(moved_inside(row), result_of(row, goal))
        bred = list(filter(None, (breeder.propose() for _ in range(FIRST_RESULTS))))
        return [*bred, *map(moved_inside, earlier.ranked()[: FIRST_RESULTS - len(bred)])]
