"""A search's settings with every default filled in."""

from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any

from searchlab.exceptions import unknown_name
from searchlab.models.code import code_fingerprint
from searchlab.models.family import Searchable
from searchlab.runs.warm_start import best_candidates, saw_later
from searchlab.space import Candidate, Space
from searchlab.space.overrides import overridden
from searchlab.strategies.base import Strategy
from searchlab.strategies.registry import StrategyOptions, make_strategy
from searchlab.study.problem import Problem
from searchlab.study.settings import SearchSettings

USUAL_PATIENCE = 5


def overrides_of(family: Searchable, settings: SearchSettings) -> dict[str, Any]:
    if settings.preset is not None and settings.preset not in family.presets:
        raise unknown_name(f"preset of {family.name}:", settings.preset, family.presets)
    return {**family.presets.get(settings.preset or "", {}), **settings.params}


def default_budget(family: Searchable, settings: SearchSettings) -> int:
    population = settings.population or family.defaults.population
    return population * (settings.generations or family.defaults.generations)


@dataclass(frozen=True, eq=False)
class Plan:
    problem: Problem
    settings: SearchSettings
    space: Space
    options: StrategyOptions
    entrant: str
    """The model's name in a comparison, where one family may enter several times."""
    most_generations: int | None
    """Beside a budget or a time limit. Alone, the generations only size the budget."""

    @classmethod
    def of(cls, problem: Problem, asked: SearchSettings, entrant: str | None = None) -> "Plan":
        family = problem.fleet_family
        searcher = asked.searcher or family.defaults.searcher
        limited = asked.budget is not None or asked.time_limit is not None
        # The thesis's GA stops on generations and stalls; a budget or a time limit replaces both.
        by_generations = searcher == "ga" and not limited
        settings = replace(
            asked,
            model=family.name,
            searcher=searcher,
            fitness=problem.recipe.fitness,
            folds=problem.recipe.folds,
            covariates=problem.encoding.covariates,
            known_ahead=problem.encoding.known_ahead,
            racing=searcher == "ga-guided" if asked.racing is None else asked.racing,
            population=asked.population or family.defaults.population,
            generations=asked.generations
            or (family.defaults.generations if by_generations else None),
            patience=USUAL_PATIENCE * by_generations if asked.patience is None else asked.patience,
        )
        if not limited and searcher not in ("ga", "grid"):
            settings = replace(settings, budget=default_budget(family, asked))
        overrides = overrides_of(family, asked)
        earlier = (
            best_candidates(asked.warm_start, family.name, family.space.parameters)
            if asked.warm_start
            else []
        )
        options = StrategyOptions(
            seed=settings.seed,
            population=settings.population or 0,
            population_is_default=asked.population is None,
            generations=settings.generations,
            patience=settings.patience or 0,
            budget=settings.budget,
            sampler=settings.sampler,
            grid={name: values for name, values in family.grid.items() if name not in overrides},
            grid_points=settings.grid_points,
            warm_start=earlier,
            guesses=[Candidate(point) for point in family.starting_points],
        )
        space, most = overridden(family.space, overrides), asked.generations if limited else None
        return cls(problem, settings, space, options, entrant or family.name, most)

    @cached_property
    def warnings(self) -> tuple[str, ...]:
        """Those about the data, after any about looking ahead."""
        return (*self.look_ahead, *self.problem.fleet.warnings)

    @cached_property
    def look_ahead(self) -> list[str]:
        folder, problem = self.settings.warm_start, self.problem
        return saw_later(folder, problem.fleet.index[problem.training.rows - 1]) if folder else []

    def strategy(self) -> Strategy:
        return make_strategy(self.settings.searcher or "", self.space, self.options)

    @property
    def label(self) -> str:
        return f"{self.entrant}-{self.settings.searcher}"

    def expected_evaluations(self, strategy: Strategy) -> int | None:
        """At most how many candidates will be fitted; None if only the clock will tell."""
        settings = self.settings
        by_generations = self.options.population * (settings.generations or 0)
        return min(filter(None, (settings.budget, strategy.size, by_generations)), default=None)

    def record(self) -> dict[str, Any]:
        """What a resumed search must agree on."""
        fleet, encoding = self.problem.fleet, self.problem.encoding
        settings = {each.name: getattr(self.settings, each.name) for each in fields(self.settings)}
        return settings | {
            "data": fleet.name,
            "target": encoding.target,
            "sites": len(fleet.sites),
            "weather": encoding.weather,
            "family_code": code_fingerprint(self.problem.family),
            "data_fingerprint": self.problem.fingerprint,
            "space": {name: each.describe() for name, each in self.space.parameters.items()},
        }
