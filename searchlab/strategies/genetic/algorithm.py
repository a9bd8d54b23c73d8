"""The generations."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from searchlab.exceptions import InputError
from searchlab.space import Candidate, Space
from searchlab.strategies.genetic.operators import (
    crossover,
    mutation,
    rank_scaled,
    stochastic_universal_sampling,
)
from searchlab.strategies.results import Result, as_fitness, best_loss


@dataclass(frozen=True, kw_only=True)
class GeneticSettings:
    """The defaults are the thesis's."""

    population: int = 120
    generations: int | None = 10
    patience: int = 0
    """Stop after this many generations without a better best; 0 never does."""
    elites: int = 2
    crossover_fraction: float = 0.8
    mutation_rate: float = 0.05
    weight_mutation_rate: float = 0.05
    selection_pressure: float = 0.5
    creep: float = 0.0
    mutate_crossovers: bool = False

    def __post_init__(self) -> None:
        if self.population < 2:
            raise InputError(f"A population needs at least 2 individuals, not {self.population}.")

    @classmethod
    def focused(
        cls, space: Space, *, population: int, generations: int | None = None, patience: int = 0
    ) -> "GeneticSettings":
        """For small budgets: keep the best quarter, favour it more, and nudge every child."""
        return cls(
            population=population,
            generations=generations,
            patience=patience,
            elites=max(1, population // 4),
            mutation_rate=min(0.5, 2 / max(1, len(space.free()))),
            weight_mutation_rate=0.01,
            selection_pressure=1.0,
            creep=0.15,
            mutate_crossovers=True,
        )


class GeneticAlgorithm:
    """Breeds a generation, and must hear the fitness of all of it before it breeds the next."""

    stop_reason = ""

    def __init__(
        self,
        space: Space,
        settings: GeneticSettings,
        *,
        seed: int | None,
        starting_points: Sequence[Candidate] = (),
    ) -> None:
        self.space = space
        self._settings = settings
        self._rng = np.random.default_rng(seed)
        self._population = list(starting_points)
        self._fitness = np.empty(0)
        self._generation = 0
        self._best = math.inf
        self._stalled = 0

    @property
    def population(self) -> list[Candidate]:
        return list(self._population)

    @population.setter
    def population(self, candidates: Sequence[Candidate]) -> None:
        self._population = list(candidates)

    def admit(self, candidate: Candidate) -> None:
        """Adds an outsider to the generation under way, whose fitness `tell` must then include."""
        self._population.append(candidate)

    def ask(self) -> list[Candidate]:
        settings = self._settings
        if self._generation == settings.generations:
            self.stop_reason = "the generation limit"
            return []
        if settings.patience and self._stalled >= settings.patience:
            self.stop_reason = f"no improvement in {settings.patience} generations"
            return []
        if self._generation == 0:
            self._population += self._newcomers(settings.population - len(self._population))
        elif np.isfinite(self._fitness).any():
            self._population = self._offspring()
        else:
            self._population = self._newcomers(settings.population)
        return list(self._population)

    def tell(self, fitness: Sequence[Result | float]) -> None:
        if len(fitness) != len(self._population):
            raise ValueError(f"{len(fitness)} values for {len(self._population)} individuals")
        losses = as_fitness(fitness)
        self._fitness = np.where(np.isfinite(losses), losses, math.inf)
        best = best_loss(fitness)
        self._stalled = 0 if best < self._best else self._stalled + 1
        self._best = min(best, self._best)
        self._generation += 1

    def _newcomers(self, count: int) -> list[Candidate]:
        return [self.space.sample(self._rng) for _ in range(count)]

    def _offspring(self) -> list[Candidate]:
        settings = self._settings
        elites = min(settings.elites, settings.population - 1)
        crossings = round(settings.crossover_fraction * (settings.population - elites))
        mutants = settings.population - elites - crossings
        shares = rank_scaled(self._fitness, settings.selection_pressure)
        picked = stochastic_universal_sampling(shares, 2 * crossings + mutants, self._rng)
        parents = [self._population[index] for index in picked]
        children = [
            crossover(self.space, parents[2 * pair], parents[2 * pair + 1], self._rng)
            for pair in range(crossings)
        ]
        if settings.mutate_crossovers:
            children = [self._mutated(child) for child in children]
        children += [self._mutated(parent) for parent in parents[2 * crossings :]]
        best = np.argsort(self._fitness, kind="stable")[:elites]
        return [self._population[index] for index in best] + children

    def _mutated(self, parent: Candidate) -> Candidate:
        settings = self._settings
        return mutation(
            self.space,
            parent,
            self._rng,
            rate=settings.mutation_rate,
            weight_rate=settings.weight_mutation_rate,
            creep=settings.creep,
        )
