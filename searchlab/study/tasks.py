"""The two things a worker does for a search: score a candidate, and test the winner."""

import time
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from searchlab.evaluation.fitness import FITNESS
from searchlab.evaluation.folds import usable_origins
from searchlab.exceptions import CandidateError
from searchlab.forecasting.forecaster import Forecaster, HeldOut
from searchlab.models.references import REFERENCES
from searchlab.space import Candidate
from searchlab.study.problem import Problem

WORTH_KEEPING_SECONDS = 1.0


class Score(NamedTuple):
    """Means over the horizons, in the data's units."""

    fitness: float
    training_mae: float
    validation_mae: float
    validation_rmse: float


@dataclass(frozen=True, eq=False)
class Evaluate:
    key: str
    number: int
    candidate: Candidate
    cost: float
    timeout: float

    def run(self, problem: Problem) -> tuple[Score, HeldOut | None]:
        """The score, with the out-of-fold forecasts if they would be slow to make again."""
        started = time.perf_counter()
        with np.errstate(all="ignore"):
            if not problem.encoding.published:
                problem.family.check_memory(self.candidate, problem.training)
            cv = problem.family.cross_validate(self.candidate, problem.training, problem.folds)
        errors = [
            FITNESS[problem.fitness](cv),
            cv.training_mae,
            cv.validation_mae,
            cv.validation_rmse,
        ]
        means = np.mean(errors, axis=1) * problem.encoding.scale.span
        if not np.isfinite(means).all():
            raise CandidateError("its forecasts are not finite")
        slow = time.perf_counter() - started > WORTH_KEEPING_SECONDS
        keep = slow or problem.shortlist > 1
        return Score(*means.tolist()), cv.out_of_fold.astype(np.float32) if keep else None


@dataclass(frozen=True, eq=False)
class Tested:
    forecaster: Forecaster
    predictions: pd.DataFrame
    references: pd.DataFrame
    eigenvalues: NDArray[Any] = field(default_factory=lambda: np.empty(0))
    """Of the leading member's reservoir, if it has one."""


@dataclass(frozen=True, eq=False)
class Finish:
    """The one place where the test part is read."""

    candidates: Sequence[Candidate]
    out_of_fold: Sequence[HeldOut | None]
    cost: float
    timeout: float

    def run(self, problem: Problem) -> Tested:
        forecaster = Forecaster.trained(
            problem.family,
            self.candidates,
            problem.training,
            encoding=problem.encoding,
            recipe=problem.recipe,
            reading=problem.series.options,
            out_of_fold=self.out_of_fold,
        )
        predictions = forecaster.backtest(problem.series, problem.test_origins)
        if predictions["forecast"].isna().any():
            raise CandidateError("its forecasts of the test part are not finite")
        leading = max(forecaster.members, key=lambda member: member.shares.sum())
        recurrent = problem.family.recurrent_weights(leading.candidate, leading.state)
        eigenvalues = np.empty(0) if recurrent is None else np.linalg.eigvals(recurrent)
        return Tested(forecaster, predictions, reference_forecasts(problem), eigenvalues)


def reference_forecasts(problem: Problem) -> pd.DataFrame:
    training, whole = problem.training, problem.encoding.encode(problem.series)
    columns = {}
    for reference in REFERENCES:
        usual = Candidate(reference.usual)
        state = reference.fit(usual, training, usable_origins(training))
        scaled = reference.predict(usual, state, whole)[problem.test_origins]
        columns[reference.name.replace("-", "_")] = problem.encoding.scale.undo(scaled).ravel()
    return pd.DataFrame(columns)
