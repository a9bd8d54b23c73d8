"""The task that scores a candidate, whole or some parts of it, and the score that results."""

import time
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from searchlab.arrays import Floats
from searchlab.evaluation.validation import (
    Errors,
    HeldOut,
    Part,
    Validated,
    fitness_of,
    joined_errors,
    joined_held_out,
    mean_of_known,
)
from searchlab.exceptions import CandidateError
from searchlab.space import Candidate
from searchlab.study import racing
from searchlab.study.problem import Problem

WORTH_KEEPING_SECONDS = 1.0


class Score(NamedTuple):
    """Means over the sites and horizons, in the data's unit."""

    fitness: float
    training_mae: float | None = None
    validation_mae: float | None = None
    validation_rmse: float | None = None


class Rival(NamedTuple):
    """The leader that a candidate races against."""

    fitness: float
    fold_errors: Floats


@dataclass(frozen=True, eq=False)
class Evaluation:
    score: Score
    dropped_after: int | None = None
    """The number of parts after which it lost its race. Its fitness is then an estimate."""
    fold_errors: Floats | None = None
    held_out: HeldOut | None = None


@dataclass(frozen=True, eq=False)
class Evaluate:
    key: str
    number: int
    candidate: Candidate
    cost: float
    timeout: float
    rival: Rival | None = None
    share: range | None = None
    """The parts to run, where the others go to other workers."""

    def run(self, problem: Problem) -> Evaluation | list[Validated]:
        """The evaluation, or for a share of the parts, their results."""
        family, training = problem.fleet_family, problem.training
        parts, started = family.parts(self.candidate, training.folds), time.perf_counter()
        results: list[Validated] = []
        with np.errstate(all="ignore"):
            if not (problem.encoding.published or (self.share and self.share.start)):
                family.check_memory(self.candidate, training.data)
            if self.share:
                return [self._validated(problem, parts[place]) for place in self.share]
            for part in parts:
                results.append(self._validated(problem, part))
                if dropped := self._dropped(problem, results, len(parts)):
                    return dropped
        is_slow = time.perf_counter() - started > WORTH_KEEPING_SECONDS
        return _scored(problem, results, keeps_forecasts=is_slow or problem.shortlist > 1)

    def joined(
        self, problem: Problem, results: Sequence[Validated], parts: int
    ) -> Evaluation | None:
        """What `run` would have given, from the first results of its shares; None if too few."""
        for count in range(1, len(results) + 1):
            if dropped := self._dropped(problem, results[:count], parts):
                return dropped
        return _scored(problem, results, keeps_forecasts=True) if len(results) == parts else None

    def _validated(self, problem: Problem, part: Part) -> Validated:
        data, folds = problem.training.data, problem.training.folds
        forecast, training_mae = problem.fleet_family.validate(self.candidate, data, folds, part)
        levels = data.levels if problem.recipe.fitness == "pinball" else None
        return Validated.of(part, forecast, training_mae, folds, levels)

    def _dropped(
        self, problem: Problem, results: Sequence[Validated], parts: int
    ) -> Evaluation | None:
        # Past two thirds there is little left to save, and the candidate may yet serve a blend.
        if self.rival is None or 3 * len(results) > 2 * parts:
            return None
        factor = racing.deficit(results, self.rival.fold_errors, problem.recipe.fitness)
        return Evaluation(Score(factor * self.rival.fitness), len(results)) if factor else None


def _scored(problem: Problem, results: Sequence[Validated], *, keeps_forecasts: bool) -> Evaluation:
    folds, fitness = problem.training.folds, problem.recipe.fitness
    errors = joined_errors(results, folds)
    over_folds = Errors(*mean_of_known(np.array(errors), axis=2))
    by_horizon = [fitness_of(over_folds, name) for name in (fitness, "training_mae", "mae", "rmse")]
    means = problem.unit * mean_of_known(np.reshape(by_horizon, (4, -1)), axis=1)
    if not np.isfinite(means).all():
        raise CandidateError("its forecasts are not finite")
    by_fold = racing.fold_errors(errors, fitness) if len(results) > racing.FEWEST_PARTS else None
    held_out = joined_held_out(results, folds) if keeps_forecasts else None
    return Evaluation(Score(*means.tolist()), None, by_fold, held_out)
