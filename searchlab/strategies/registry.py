"""The searchers by name."""

from collections.abc import Callable
from dataclasses import dataclass, field

from searchlab.exceptions import unknown_name
from searchlab.space import Space
from searchlab.strategies.base import Strategy
from searchlab.strategies.genetic.algorithm import GeneticAlgorithm, GeneticSettings
from searchlab.strategies.grid import Axes, GridStrategy
from searchlab.strategies.random import RandomStrategy

ADAPTIVE_ROUND = 30
"""Optuna and the focused GA learn between rounds, so theirs stay small."""


@dataclass(frozen=True, kw_only=True)
class StrategyOptions:
    seed: int
    population: int
    generations: int | None
    patience: int
    population_is_default: bool = False
    sampler: str = "tpe"
    grid: Axes = field(default_factory=dict)
    grid_points: int = 3

    @property
    def adaptive_round(self) -> int:
        if self.population_is_default:
            return min(self.population, ADAPTIVE_ROUND)
        return self.population


def _thesis_ga(space: Space, options: StrategyOptions) -> Strategy:
    settings = GeneticSettings(
        population=options.population, generations=options.generations, patience=options.patience
    )
    return GeneticAlgorithm(space, settings, seed=options.seed)


def _focused_ga(space: Space, options: StrategyOptions) -> Strategy:
    settings = GeneticSettings.focused(
        space,
        population=options.adaptive_round,
        generations=options.generations,
        patience=options.patience,
    )
    return GeneticAlgorithm(space, settings, seed=options.seed)


def _optuna(space: Space, options: StrategyOptions) -> Strategy:
    from searchlab.strategies.optuna import OptunaStrategy

    return OptunaStrategy(
        space, sampler=options.sampler, round_size=options.adaptive_round, seed=options.seed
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
    "ga-focused": _focused_ga,
    "optuna": _optuna,
    "grid": _grid,
    "random": _random,
}


def make_strategy(name: str, space: Space, options: StrategyOptions) -> Strategy:
    if name not in SEARCHERS:
        raise unknown_name("searcher", name, SEARCHERS)
    return SEARCHERS[name](space, options)
