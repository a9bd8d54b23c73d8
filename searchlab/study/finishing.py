"""A search's last task: fit the winner, and forecast the test part."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from searchlab.evaluation.validation import HeldOut
from searchlab.forecasting import tables
from searchlab.forecasting.ensemble import cross_validated
from searchlab.forecasting.forecaster import Forecaster
from searchlab.results.forecasts import Forecasts, forecasts_from
from searchlab.results.reliance import reliance
from searchlab.space import Candidate
from searchlab.study.problem import Problem


@dataclass(frozen=True, eq=False)
class Winner:
    forecaster: Forecaster
    tested: Forecasts | None
    """None in a backtest, whose searches have no test part."""
    reliance: dict[str, float]
    eigenvalues: NDArray[Any]
    """Of the leading member's reservoir, if it has one."""

    @property
    def predictions(self) -> pd.DataFrame:
        assert self.tested
        return self.tested.predictions


@dataclass(frozen=True, eq=False)
class Finish:
    """The one place where the test part is read."""

    candidates: Sequence[Candidate]
    out_of_fold: Sequence[HeldOut | None]
    cost: float
    timeout: float
    dropped_after: Sequence[int] = ()
    """For each candidate, the parts after which it lost its race; 0 if it ran them all."""

    def run(self, problem: Problem) -> Winner:
        training, family = problem.training, problem.fleet_family
        held_out = self._completed(problem) if any(self.dropped_after) else self.out_of_fold
        forecaster = Forecaster.trained(problem.family, self.candidates, training, held_out)
        leader = forecaster.model.ensemble.leader
        recurrent = family.recurrent_weights(leader.candidate, leader.state)
        return Winner(
            forecaster,
            _tested(forecaster, problem) if len(problem.test_origins) else None,
            reliance(family, leader.candidate, training),
            np.empty(0) if recurrent is None else np.linalg.eigvals(recurrent),
        )

    def _completed(self, problem: Problem) -> list[HeldOut]:
        """Where a dropped candidate was not run, it gets the best one's forecasts. So the parts
        that it did run decide its share of the blend."""
        family, data, folds = problem.fleet_family, problem.training.data, problem.training.folds
        completed: list[HeldOut] = []
        for candidate, own, parts in zip(
            self.candidates, self.out_of_fold, self.dropped_after, strict=True
        ):
            if own is None:
                own = cross_validated(family, candidate, data, folds, parts or None)
            if parts:
                own = np.where(np.isnan(own[..., :1]), completed[0][..., :1], own[..., :1])
            completed.append(own)
        return completed


def _tested(forecaster: Forecaster, problem: Problem) -> Forecasts:
    fleet, origins, own = problem.fleet, problem.test_origins, problem.encoding
    forecasts = forecasts_from(forecaster, fleet, origins, problem.training.rows)
    if own.weather or own.weather_only:
        return forecasts
    measured = tables.measured(fleet, list(fleet.sites), problem.recipe.total)
    return forecasts.rows(tables.from_observed_origins(measured, origins, len(own.horizons)))
