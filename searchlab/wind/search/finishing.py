"""A search's last task: fit the winner, and forecast the test part."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from searchlab.space import Candidate
from searchlab.wind.evaluation.validation import HeldOut
from searchlab.wind.forecasting.forecaster import Forecaster
from searchlab.wind.forecasting.steps.delivering import measured
from searchlab.wind.notices import Notice, noticing_failure
from searchlab.wind.results.forecasts import Forecasts, forecasts_from
from searchlab.wind.results.reliance import reliance
from searchlab.wind.search.problem import Problem


@dataclass(frozen=True, eq=False)
class Winner:
    forecaster: Forecaster
    tested: Forecasts | None
    """None in a backtest, whose searches have no test part."""
    reliance: dict[str, float]
    eigenvalues: NDArray[Any]
    """Of the leading member's reservoir, if it has one."""
    notes: list[Notice]

    @property
    def predictions(self) -> pd.DataFrame:
        assert self.tested
        return self.tested.published(self.forecaster, None).predictions


@dataclass(frozen=True, eq=False)
class Finish:
    """The one place where the test part is read."""

    candidates: Sequence[Candidate]
    out_of_fold: Sequence[HeldOut | None]
    cost: float
    timeout: float

    def run(self, problem: Problem) -> Winner:
        training, family = problem.training, problem.fleet_family
        forecaster = Forecaster.trained(problem.family, self.candidates, training, self.out_of_fold)
        tested = _tested(forecaster, problem) if len(problem.test_cutoffs) else None
        leader, notes = forecaster.model.ensemble.leader, list[Notice]()
        rises: dict[str, float] = {}
        eigenvalues: NDArray[Any] = np.empty(0)
        with noticing_failure("Examining the winner", notes.append):
            if (recurrent := family.recurrent_weights(leader.candidate, leader.state)) is not None:
                eigenvalues = np.linalg.eigvals(recurrent)
            rises = reliance(family, leader.candidate, training)
        return Winner(forecaster, tested, rises, eigenvalues, notes)


def _tested(forecaster: Forecaster, problem: Problem) -> Forecasts:
    fleet, cutoffs, own = problem.fleet, problem.test_cutoffs, problem.encoding
    forecasts = forecasts_from(forecaster, fleet, cutoffs, problem.training.rows)
    if problem.forecasts_every_origin:
        return forecasts
    # A site counts where it was observed at the cutoff; a new one and the total, everywhere.
    sites = measured(fleet, list(forecaster.served.sites), problem.recipe.total)
    seen = [
        ~np.isnan(values[cutoffs]) | (name not in forecaster.encoding.sites)
        for name, values in sites.items()
    ]
    kept = forecasts.table[np.concatenate(seen).repeat(len(own.horizons))]
    return replace(forecasts, table=kept.reset_index(drop=True))
