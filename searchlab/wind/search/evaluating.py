"""The task that cross-validates a candidate, on all its parts or on some of them."""

import math
import time
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from searchlab.exceptions import CandidateError
from searchlab.study.evaluator import Evaluation, TrialTask
from searchlab.wind.evaluation.validation import (
    Errors,
    Validated,
    fitness_of,
    joined_errors,
    joined_held_out,
    mean_of_known,
)
from searchlab.wind.search import racing
from searchlab.wind.search.problem import Problem

WORTH_KEEPING_SECONDS = 1.0
METRICS = {"training_mae": "training_mae", "validation_mae": "mae", "validation_rmse": "rmse"}


@dataclass(frozen=True, eq=False)
class CrossValidate(TrialTask):
    """Its metrics are means over the sites and horizons, in the data's unit."""

    rival: racing.Rival | None = None
    share: range | None = None
    """The parts to run, where the others go to other workers."""

    @property
    def is_whole(self) -> bool:
        return self.share is None

    def run(self, context: Problem) -> Evaluation | list[Validated]:
        """The evaluation, or for a share of the parts, their results."""
        family, data, folds = context.fleet_family, context.training.data, context.training.folds
        candidate, share, started = self.proposal.candidate, self.share, time.perf_counter()
        parts, done = family.parts(candidate, folds), list[Validated]()
        levels = data.levels if context.recipe.fitness == "pinball" else None
        with np.errstate(all="ignore"):
            if not (context.encoding.published or (share and share.start)):
                family.check_memory(candidate, data)
            for part in [parts[place] for place in share] if share else parts:
                validated = family.validate(candidate, data, folds, part)
                done.append(Validated.of(part, *validated, folds, levels))
                if not share and (lost := self._lost(context, done, len(parts))):
                    return lost
        return done if share else _scored(context, done, time.perf_counter() - started)

    def joined(self, problem: Problem, done: Sequence[Validated], parts: int) -> Evaluation | None:
        """What `run` would have given, from the first results of its shares; None if too few."""
        for count in range(1, len(done) + 1):
            if lost := self._lost(problem, done[:count], parts):
                return lost
        return _scored(problem, done, math.inf) if len(done) == parts else None

    def _lost(self, problem: Problem, done: Sequence[Validated], parts: int) -> Evaluation | None:
        """The evaluation of a candidate that has lost its race. Its fitness is an estimate."""
        if not self.rival:
            return None
        errors = np.array(self.rival.fold_errors)
        factor = racing.deficit(done, parts, errors, problem.recipe.fitness)
        return Evaluation({"fitness": factor * self.rival.fitness}, len(done)) if factor else None


def _scored(problem: Problem, done: Sequence[Validated], seconds: float) -> Evaluation:
    folds, fitness = problem.training.folds, problem.recipe.fitness
    errors, kinds = joined_errors(done, folds), METRICS | {"fitness": fitness}
    over_folds = Errors(*mean_of_known(np.array(errors), axis=2))
    by_horizon = [fitness_of(over_folds, kind) for kind in kinds.values()]
    means = problem.unit * mean_of_known(np.reshape(by_horizon, (len(kinds), -1)), axis=1)
    if not np.isfinite(means).all():
        raise CandidateError("its forecasts are not finite")
    details: dict[str, Any] = {}
    if len(done) > racing.FEWEST_PARTS:
        details["for_pruner"] = racing.fold_errors(errors, fitness).tolist()
    keeps = seconds > WORTH_KEEPING_SECONDS or problem.shortlist > 1
    return Evaluation(
        dict(zip(kinds, means.tolist(), strict=True)),
        details=details,
        kept=joined_held_out(done, folds) if keeps else None,
    )
