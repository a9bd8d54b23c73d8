"""The searchers by name."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

from searchlab.exceptions import unknown_name
from searchlab.space import Candidate, Space
from searchlab.strategies.base import Strategy
from searchlab.strategies.genetic.algorithm import GeneticSettings
from searchlab.strategies.genetic.strategy import GeneticStrategy
from searchlab.strategies.grid import Axes, GridStrategy
from searchlab.strategies.random import RandomStrategy
from searchlab.strategies.warm_start import WarmStarted

GUIDED_GENERATION = 6
ADAPTIVE_ROUND = 30
"""Optuna and the focused GA learn between generations, so theirs stay small."""


@dataclass(frozen=True, kw_only=True)
class StrategyOptions:
    seed: int
    population: int
    generations: int | None
    patience: int
    budget: int | None = None
    population_is_default: bool = False
    growth: float = 0.0
    """A guided generation of the default size is at least this share of the results so far."""
    objectives: int = 1
    sampler: str = "tpe"
    grid: Axes = field(default_factory=dict)
    grid_points: int = 3
    warm_start: Sequence[Candidate] = ()
    """Candidates that every searcher tries first. Their parameters may be incomplete."""
    guesses: Sequence[Candidate] = ()
    """The same, for the searchers that are meant for small budgets."""
    varied: str | None = None
    """A choice whose every option the guided GA goes on trying."""

    @property
    def adaptive_round(self) -> int:
        if self.population_is_default:
            return min(self.population, ADAPTIVE_ROUND)
        return self.population


def _thesis_ga(space: Space, options: StrategyOptions) -> Strategy:
    settings = GeneticSettings(
        population=options.population, generations=options.generations, patience=options.patience
    )
    points = [space.nearest(each) for each in options.warm_start]
    return GeneticStrategy(space, settings, seed=options.seed, starting_points=points)


def _focused_ga(space: Space, options: StrategyOptions) -> Strategy:
    settings = GeneticSettings.focused(
        space,
        population=options.adaptive_round,
        generations=options.generations,
        patience=options.patience,
    )
    points = [space.nearest(each) for each in (*options.warm_start, *options.guesses)]
    return GeneticStrategy(space, settings, seed=options.seed, starting_points=points)


def _guided_ga(space: Space, options: StrategyOptions) -> Strategy:
    from searchlab.strategies.guided.breeder import FIRST_RESULTS, GuidedBreeder
    from searchlab.strategies.guided.strategy import GuidedStrategy

    population, growth = options.population, options.growth * options.population_is_default
    if options.population_is_default and not growth:
        population = min(population, GUIDED_GENERATION)
    points = [space.nearest(each) for each in (*options.warm_start, *options.guesses)]
    # Good guesses already say where to look, so it need not spread as widely first.
    first = min(
        FIRST_RESULTS,
        len(points) if len(points) >= population else max(4, (options.budget or 99) // 3),
    )
    breeder = GuidedBreeder(
        space,
        seed=options.seed,
        starting_points=points,
        first_results=max(4, first),
        varied=options.varied,
    )
    return GuidedStrategy(breeder, population=population, patience=options.patience, growth=growth)


def _optuna(space: Space, options: StrategyOptions) -> Strategy:
    from searchlab.strategies.optuna import OptunaStrategy

    return OptunaStrategy(
        space,
        sampler=options.sampler,
        round_size=options.adaptive_round,
        seed=options.seed,
        objectives=options.objectives,
    )


def _grid(space: Space, options: StrategyOptions) -> Strategy:
    return GridStrategy(
        space,
        axes=options.grid,
        points=options.grid_points,
        round_size=options.population,
        seed=options.seed,
    )


def _random(space: Space, options: StrategyOptions) -> Strategy:
    return RandomStrategy(space, round_size=options.population, seed=options.seed)


SEARCHERS: dict[str, Callable[[Space, StrategyOptions], Strategy]] = {
    "ga": _thesis_ga,
    "ga-guided": _guided_ga,
    "ga-focused": _focused_ga,
    "optuna": _optuna,
    "grid": _grid,
    "random": _random,
}


def make_strategy(name: str, space: Space, options: StrategyOptions) -> Strategy:
    if name not in SEARCHERS:
        raise unknown_name("searcher", name, SEARCHERS)
    strategy = SEARCHERS[name](space, options)
    if options.warm_start and not name.startswith("ga"):
        return WarmStarted(strategy, options.warm_start)
    return strategy
