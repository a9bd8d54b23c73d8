"""A wind problem as an objective: a candidate's steps are the parts of its cross-validation."""

import sys
from collections.abc import Generator, Sequence
from functools import cached_property
from types import ModuleType
from typing import Any

import numpy as np

from searchlab.exceptions import CandidateError, unknown_name
from searchlab.execution.work import Task
from searchlab.space import Candidate, Space
from searchlab.space.overrides import overridden
from searchlab.study.objective import Defaults, Evaluation, Leader, Objective, Pruner
from searchlab.user_code import is_users_own
from searchlab.wind.evaluation.fitness import CrossValidation
from searchlab.wind.evaluation.folds import Folds
from searchlab.wind.evaluation.validation import (
    Errors,
    Validated,
    fitness_of,
    joined_errors,
    joined_held_out,
    mean_of_known,
)
from searchlab.wind.models.code import code_fingerprint
from searchlab.wind.models.family import Searchable
from searchlab.wind.results.wording import LOOK_AHEAD_NOTICE
from searchlab.wind.search import racing
from searchlab.wind.search.finishing import Finish
from searchlab.wind.search.problem import Problem
from searchlab.wind.search.settings import SearchSettings
from searchlab.wind.search.warm_start import best_candidates, saw_later
from searchlab.wind.search.writing import write_outputs

WORTH_KEEPING_SECONDS = 1.0
MOST_NOTES = 10
METRICS = {"training_mae": "training_mae", "validation_mae": "mae", "validation_rmse": "rmse"}


def overrides_of(family: Searchable, settings: SearchSettings) -> dict[str, Any]:
    if settings.preset is not None and settings.preset not in family.presets:
        raise unknown_name(f"preset of {family.name}:", settings.preset, family.presets)
    return {**family.presets.get(settings.preset or "", {}), **settings.params}


class WindObjective(Problem, Objective):
    """Its metrics are means over the sites and horizons, in the data's unit."""

    usual_timeout = 900.0
    threads = 1
    ignores_warnings = True

    @property
    def name(self) -> str:
        return self.family.name

    @cached_property
    def space(self) -> Space:
        return overridden(self.fleet_family.space, overrides_of(self.family, self.settings))

    def defaults(self, searcher: str | None) -> Defaults:
        family, changed = self.fleet_family, overrides_of(self.family, self.settings)
        return Defaults(
            family.defaults.population,
            family.defaults.generations,
            family.defaults.searcher,
            grid={name: values for name, values in family.grid.items() if name not in changed},
            guesses=[Candidate(point) for point in family.starting_points],
            # A blend gains from a good candidate of each learner, even of the weaker ones.
            varied="learner" if family.defaults.shortlist > 1 else None,
        )

    def steps(self, candidate: Candidate, share: range | None) -> Generator[Validated, None, None]:
        family, data, folds = self.fleet_family, self.training.data, self.training.folds
        parts, levels = (
            family.parts(candidate, folds),
            data.levels if self.recipe.fitness == "pinball" else None,
        )
        with np.errstate(all="ignore"):
            if not (self.encoding.published or (share and share.start)):
                family.check_memory(candidate, data)
            for part in [parts[place] for place in share] if share else parts:
                yield Validated.of(
                    part, *family.validate(candidate, data, folds, part), folds, levels
                )

    def scored(self, steps: Sequence[Validated], seconds: float) -> Evaluation:
        folds, fitness = self.training.folds, self.recipe.fitness
        errors, kinds = joined_errors(steps, folds), METRICS | {"fitness": self.recipe.fitness}
        over_folds = Errors(*mean_of_known(np.array(errors), axis=2))
        by_horizon = [fitness_of(over_folds, kind) for kind in kinds.values()]
        means = self.unit * mean_of_known(np.reshape(by_horizon, (len(kinds), -1)), axis=1)
        if not np.isfinite(means).all():
            raise CandidateError("its forecasts are not finite")
        can_race, keeps = (
            len(steps) > racing.FEWEST_PARTS,
            seconds > WORTH_KEEPING_SECONDS or self.shortlist > 1,
        )
        return Evaluation(
            dict(zip(kinds, means.tolist(), strict=True)),
            for_pruner=racing.fold_errors(errors, fitness).tolist() if can_race else None,
            kept=joined_held_out(steps, folds) if keeps else None,
        )

    def separate_steps(self, candidate: Candidate) -> int:
        return len(self.fleet_family.parts(candidate, self.training.folds))

    def cost(self, candidate: Candidate) -> float:
        return self.fleet_family.cost(candidate, self.training.data)

    def pruner(self, settings: SearchSettings) -> Pruner | None:
        return racing.Racing(by_learner=self.shortlist > 1) if _races(settings) else None

    def finishing(self, leaders: Sequence[Leader], kept: Sequence[Any], timeout: float) -> Task:
        candidates = [leader.candidate for leader in leaders]
        return Finish(candidates, kept, 1.0, 60 + 3 * timeout * len(candidates))

    def finish(
        self, run: Any, summary: dict[str, Any], leaders: Sequence[Leader], made: Any
    ) -> dict[str, Any]:
        own = write_outputs(run, self, made, [*self.look_ahead, *self.fleet.warnings])
        return summary | own | {"fitness": leaders[0].result.losses[0]}

    def earlier_best(self, folder: str) -> list[Candidate]:
        return best_candidates(folder, self.name, self.family.space.parameters)

    def record(self, settings: SearchSettings) -> dict[str, Any]:
        lag = self.recipe.timetable.lag // self.encoding.step
        return {
            "model": self.name,
            "horizon": [horizon - lag for horizon in self.encoding.horizons],
            "fitness": self.recipe.fitness,
            "folds": self.recipe.folds,
            "covariates": self.encoding.covariates,
            "known_ahead": self.encoding.known_ahead,
            "racing": _races(settings),
            "data": self.fleet.name,
            "target": self.encoding.target,
            "sites": len(self.fleet.sites),
            "weather": self.encoding.weather,
            "family_code": code_fingerprint(self.family),
            "data_fingerprint": self.fingerprint,
        }

    @cached_property
    def look_ahead(self) -> list[str]:
        folder = self.settings.warm_start
        return saw_later(folder, self.fleet.index[self.training.rows - 1]) if folder else []

    @property
    def notes(self) -> list[str]:
        fleet, warnings = self.fleet, [*self.look_ahead, *self.fleet.warnings]
        shown = warnings[: MOST_NOTES + len(fleet.left_out)]
        if more := len(warnings) - len(shown):
            shown.append(f"the report lists {more} more warnings.")
        return [f"{fleet.name}: {text}" for text in shown] + [
            LOOK_AHEAD_NOTICE
        ] * self.encoding.published

    def user_modules(self) -> list[ModuleType]:
        modules = (sys.modules.get(name) for name in self.family.source_modules())
        return [module for module in modules if module and is_users_own(module)]

    def prepare(self) -> None:
        """Makes the folds and starts numba, or the first candidate's time would include both."""
        assert self.training.folds
        CrossValidation.of(np.zeros((1, 1, 1)), Folds.single(np.zeros((1, 1)), np.ones(1, bool)))


def _races(settings: SearchSettings) -> bool:
    return settings.searcher == "ga-guided" if settings.racing is None else settings.racing
