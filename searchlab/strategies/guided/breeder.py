"""Proposing one candidate at a time, by evolving the best trials on the surrogate."""

from collections import deque
from collections.abc import Iterator, Sequence
from functools import cache

import numpy as np
from threadpoolctl import ThreadpoolController

from searchlab.arrays import Floats
from searchlab.space import Candidate, Space
from searchlab.strategies.guided.archive import Archive
from searchlab.strategies.guided.crossover import cross
from searchlab.strategies.guided.cube import Cube
from searchlab.strategies.guided.mutation import mutate
from searchlab.strategies.guided.selection import select
from searchlab.strategies.guided.surrogate import Surrogate
from searchlab.strategies.unseen import Unseen

FIRST_RESULTS = 12
"""Until it has this many results, it spreads its candidates over the space."""
PARENTS, CHILDREN, GENERATIONS = 12, 100, 5
DEVIATIONS = (0.0, 0.5, 1.0, 2.0)
"""Proposals take turns in how much they trust the unknown, so a batch both refines and explores."""
RESULTS_BETWEEN_FITS = 2


class GuidedBreeder:
    """It never proposes a candidate twice, and any number may be waiting for their results."""

    def __init__(
        self,
        space: Space,
        *,
        seed: int | None,
        starting_points: Sequence[Candidate] = (),
        first_results: int = FIRST_RESULTS,
    ) -> None:
        self.space = space.seeded()
        self._cube, self._archive = Cube(self.space), Archive()
        self._rng = np.random.default_rng(seed)
        self._unseen = Unseen(self.space)
        self._first_results = first_results
        strata = self._rng.permuted(
            np.tile(np.arange(first_results), (len(self._cube), 1)), axis=1
        ).T
        latin_hypercube = (strata + self._rng.random(strata.shape)) / first_results
        self._starting_points = deque(starting_points)
        self._spread = deque(latin_hypercube)
        self._surrogate: Surrogate | None = None
        self._fitted_to = self._proposals = 0

    def propose(self) -> Candidate | None:
        """The next candidate, or None once the whole space has been proposed."""
        self._proposals += 1
        for candidate in self._options():
            if self._unseen.claim(candidate):
                return candidate
        return self._unseen.draw(self._rng)

    def observe(self, candidate: Candidate, loss: float) -> None:
        """Lower is better. A loss that is not finite marks a failure."""
        self._unseen.claim(candidate)
        self._archive.add(self._cube.genome(candidate), loss)

    def _options(self) -> Iterator[Candidate]:
        while self._starting_points:
            yield self._starting_points.popleft()
        is_ready = self._archive.count >= self._first_results and self._archive.can_guide
        if is_ready and len(self._cube.gene_of_feature):
            # Threads only slow matrices this small, and would change their rounding.
            with _thread_pools().limit(limits=1, user_api="blas"):
                children = self._evolved(DEVIATIONS[self._proposals % len(DEVIATIONS)])
            yield from map(self._cube.candidate, children)
        while self._spread:
            yield self._cube.candidate(self._spread.popleft())

    def _evolved(self, deviations: float) -> Floats:
        """The children of a few generations on the surrogate, most promising first."""
        surrogate, rng = self._fitted(), self._rng
        parents, children, losses = self._parents, np.empty((0, len(self._cube))), np.empty(0)
        for _ in range(GENERATIONS):
            mixed = cross(select(parents, CHILDREN, rng), select(parents, CHILDREN, rng), rng)
            born = mutate(mixed, parents, self._cube.is_choice, rng)
            own = surrogate.optimistic_loss(self._cube.features(born), deviations)
            children, losses = np.vstack([children, born]), np.append(losses, own)
            order = losses.argsort(kind="stable")
            parents = children[order[:PARENTS]]
        # Neighbours in rank are often one point of a discrete space, so the later ones thin out.
        return children[np.r_[order[:PARENTS], order[PARENTS::10]]]

    def _fitted(self) -> Surrogate:
        if self._surrogate is None or self._archive.count >= self._fitted_to + RESULTS_BETWEEN_FITS:
            genomes, targets = self._archive.examples()
            features, start = (
                self._cube.features(genomes),
                self._surrogate and self._surrogate.settings,
            )
            self._surrogate = Surrogate.fitted(features, targets, self._cube.gene_of_feature, start)
            self._fitted_to = self._archive.count
            # Half from the surrogate, so that one lucky result of a noisy loss does not lead.
            merit = targets + self._surrogate.optimistic_loss(features, 0)
            self._parents: Floats = genomes[merit.argsort(kind="stable")[:PARENTS]]
        return self._surrogate


@cache
def _thread_pools() -> ThreadpoolController:
    return ThreadpoolController()
