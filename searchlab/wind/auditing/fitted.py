"""One candidate fitted on a problem's training part, as the audit's checks need it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from searchlab.space import Candidate
from searchlab.support.arrays import Floats, Ints, Mask
from searchlab.wind.evaluation.fleet_data import FleetData
from searchlab.wind.forecasting.predictors.ensemble import usable_rows
from searchlab.wind.models.family import State
from searchlab.wind.search.problem import Problem


@dataclass(frozen=True, eq=False)
class FittedCandidate:
    problem: Problem
    candidate: Candidate

    @cached_property
    def rows(self) -> Mask:
        return usable_rows(self.problem.training.data)

    @cached_property
    def state(self) -> State:
        return self.fit(self.problem.training.data, self.rows)

    @cached_property
    def forecasts(self) -> Floats:
        """From every row, test part included, as a share of each site's training range.

        It takes the whole path from raw values: scaling, filling, fitting and predicting.
        """
        encoding = self.problem.training.encoding
        whole = self.problem.recipe.applied(encoding.encode(self.problem.fleet))
        lows = np.array([own.scale.low / own.scale.span for own in encoding.sites.values()])
        return self.points(whole, np.arange(len(whole))) + lows[:, None, None]

    def fit(self, data: FleetData, rows: Mask) -> State:
        return self.problem.fleet_family.fit(self.candidate, data, rows)

    def points(self, data: FleetData, cutoffs: Ints, state: State | None = None) -> Floats:
        own = self.state if state is None else state
        return self.problem.fleet_family.predict(self.candidate, own, data, cutoffs).point


def change(first: Floats, second: Floats) -> Floats:
    """The largest difference at each cutoff. A forecast that only one side has counts as 1."""
    difference = np.nan_to_num(np.abs(first - second), nan=0.0)
    return np.where(np.isnan(first) != np.isnan(second), 1.0, difference).max(axis=(0, 2))
