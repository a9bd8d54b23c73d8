"""A wind problem as an objective."""

import sys
from functools import cached_property
from typing import Any

import numpy as np

from searchlab.exceptions import unknown_name
from searchlab.execution.work import Needs
from searchlab.progress import Progress
from searchlab.space import Candidate, Space
from searchlab.space.overrides import overridden
from searchlab.study.objective import Defaults, Objective
from searchlab.study.options import RunOptions
from searchlab.support.user_code import is_users_own
from searchlab.wind.evaluation.fitness import CrossValidation
from searchlab.wind.evaluation.folds import Folds
from searchlab.wind.folders.runs import Run
from searchlab.wind.models.code import code_fingerprint
from searchlab.wind.models.family import Searchable
from searchlab.wind.notices import Notice
from searchlab.wind.results.wording import LOOK_AHEAD_NOTICE
from searchlab.wind.search.evaluator import WindEvaluator
from searchlab.wind.search.problem import Problem
from searchlab.wind.search.settings import SearchSettings
from searchlab.wind.search.warm_start import best_candidates, saw_later

USUAL_TIMEOUT = 900.0
MOST_NOTES = 10


def overrides_of(family: Searchable, settings: SearchSettings) -> dict[str, Any]:
    if settings.preset is not None and settings.preset not in family.presets:
        raise unknown_name(f"preset of {family.name}:", settings.preset, family.presets)
    return {**family.presets.get(settings.preset or "", {}), **settings.params}


class WindObjective(Problem, Objective):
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
            starting_points=self._earlier_best,
            guesses=[Candidate(point) for point in family.starting_points],
            # A blend gains from a good candidate of each learner, even of the weaker ones.
            varied="learner" if family.defaults.shortlist > 1 else None,
            notes=self._notes(),
        )

    def evaluator(
        self, run: Run, settings: SearchSettings, options: RunOptions, progress: Progress
    ) -> WindEvaluator:
        timeout = options.timeout(USUAL_TIMEOUT)
        return WindEvaluator(
            self, run, timeout=timeout, races=_races(settings), warnings=self._warnings
        )

    def record(self, settings: SearchSettings) -> dict[str, Any]:
        lag = self.recipe.schedule.lag // self.encoding.step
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
            "stamps": self.fleet.options.stamps,
            "penalties": "by time" if settings.has_table else settings.penalties,
            "family_code": code_fingerprint(self.family),
            "data_fingerprint": self.fingerprint,
        }

    @cached_property
    def needs(self) -> Needs:
        known = (sys.modules.get(name) for name in self.family.source_modules())
        modules = [module.__name__ for module in known if module and is_users_own(module)]
        return Needs(threads=1, ignores_warnings=True, modules=modules)

    @cached_property
    def look_ahead(self) -> list[Notice]:
        """A notice if the warm start has seen data that this search may not know."""
        folder = self.settings.warm_start
        return saw_later(folder, self.fleet.index[self.training.rows - 1]) if folder else []

    @property
    def _warnings(self) -> list[Notice]:
        return [*self.look_ahead, *self.fleet.warnings]

    @cached_property
    def _earlier_best(self) -> list[Candidate]:
        folder = self.settings.warm_start
        return best_candidates(folder, self.name, self.family.space.parameters) if folder else []

    def _notes(self) -> list[str]:
        shown: list[str] = [*self._warnings[: MOST_NOTES + len(self.fleet.left_out)]]
        if more := len(self._warnings) - len(shown):
            shown.append(f"the report lists {more} more warnings.")
        notes = [f"{self.fleet.name}: {text}" for text in shown]
        return notes + [LOOK_AHEAD_NOTICE] * self.encoding.published

    def prepare(self) -> None:
        """Makes the folds and starts numba, or the first candidate's time would include both."""
        assert self.training.folds
        CrossValidation.of(np.zeros((1, 1, 1)), Folds.single(np.zeros((1, 1)), np.ones(1, bool)))


def _races(settings: SearchSettings) -> bool:
    return settings.searcher == "ga-guided" if settings.racing is None else settings.racing
