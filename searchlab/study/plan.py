"""A search's settings with every default filled in."""

from dataclasses import dataclass, fields, replace
from typing import Any, Generic, TypeVar

from searchlab.strategies.base import Strategy
from searchlab.strategies.registry import StrategyOptions, make_strategy
from searchlab.study.objective import Objective
from searchlab.study.options import SearcherOptions

AnyObjective = TypeVar("AnyObjective", bound=Objective, covariant=True)

USUAL_PATIENCE = 5


def default_budget(objective: Objective, asked: SearcherOptions) -> int:
    usual = objective.defaults(asked.searcher)
    return (asked.population or usual.population) * (asked.generations or usual.generations)


@dataclass(frozen=True, eq=False)
class Plan(Generic[AnyObjective]):
    objective: AnyObjective
    settings: SearcherOptions
    options: StrategyOptions
    entrant: str
    """The objective's name in a comparison, where one may enter several times."""
    most_generations: int | None
    """Beside a budget or a time limit, or for the thesis's GA. Otherwise they size the budget."""
    is_asynchronous: bool = False
    retries_failed: bool = False

    @classmethod
    def of(cls, objective: Any, asked: SearcherOptions, entrant: str | None = None) -> "Plan[Any]":
        usual = objective.defaults(asked.searcher)
        searcher = asked.searcher or usual.searcher
        limited = asked.budget is not None or asked.time_limit is not None
        # The thesis's GA stops on generations and stalls; a budget or a time limit replaces both.
        by_generations = searcher == "ga" and not limited
        settings = replace(
            asked,
            searcher=searcher,
            population=asked.population or usual.population,
            generations=asked.generations or (usual.generations if by_generations else None),
            patience=USUAL_PATIENCE * by_generations if asked.patience is None else asked.patience,
        )
        if not limited and searcher not in ("ga", "grid"):
            settings = replace(settings, budget=default_budget(objective, asked))
        options = StrategyOptions(
            seed=settings.seed,
            population=settings.population or 0,
            population_is_default=asked.population is None,
            growth=usual.growth,
            objectives=len(objective.goal.metrics),
            generations=settings.generations,
            patience=settings.patience or 0,
            budget=settings.budget,
            sampler=settings.sampler,
            grid=usual.grid,
            grid_points=settings.grid_points,
            warm_start=usual.starting_points,
            guesses=usual.guesses,
            varied=usual.varied,
        )
        most = settings.generations if limited or by_generations else None
        return cls(objective, settings, options, entrant or objective.name, most)

    def strategy(self) -> Strategy:
        return make_strategy(self.settings.searcher or "", self.objective.space, self.options)

    @property
    def label(self) -> str:
        return f"{self.entrant}-{self.settings.searcher}"

    def expected_evaluations(self, strategy: Strategy) -> int | None:
        """At most how many candidates will be tried; None if only the clock will tell."""
        settings = self.settings
        by_generations = self.options.population * (settings.generations or 0)
        return min(filter(None, (settings.budget, strategy.size, by_generations)), default=None)

    def record(self) -> dict[str, Any]:
        """What a resumed search must agree on."""
        settings = {each.name: getattr(self.settings, each.name) for each in fields(self.settings)}
        space = {name: each.describe() for name, each in self.objective.space.parameters.items()}
        return settings | {"space": space} | self.objective.record(self.settings)
