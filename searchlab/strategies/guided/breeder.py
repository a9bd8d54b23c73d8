"""Proposing one candidate at a time, by evolving the best trials on the surrogate."""

from collections import deque
from collections.abc import Iterator, Sequence
from functools import cache

import numpy as np
from scipy.spatial.distance import cdist
from threadpoolctl import ThreadpoolController

from searchlab.arrays import Floats
from searchlab.space import Candidate, Space
from searchlab.strategies.guided.archive import Archive
from searchlab.strategies.guided.crossover import cross
from searchlab.strategies.guided.cube import Cube
from searchlab.strategies.guided.mutation import mutate
from searchlab.strategies.guided.selection import select
from searchlab.strategies.guided.surrogate import Surrogate
from searchlab.strategies.results import Result
from searchlab.strategies.unseen import Unseen

FIRST_RESULTS = 8
"""Until it has this many results, it spreads its candidates over the space."""
PARENTS, CHILDREN, GENERATIONS = 12, 100, 4
DEVIATIONS = (0.0, 0.5, 0.0, 1.5)
"""Proposals take turns in how much they trust the unknown, so a batch both refines and explores."""
RESULTS_BETWEEN_FITS = 2
CROWDING_PENALTY = 100.0
CLOSEST = 0.5
"""A proposal keeps this share of the parents' spread from the proposals that are still running."""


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
        self._running: dict[str, Floats] = {}
        self._surrogate: Surrogate | None = None
        self._fitted_to = self._proposals = 0

    def propose(self) -> Candidate | None:
        """The next candidate, or None once the whole space has been proposed."""
        self._proposals += 1
        candidate = next(filter(self._unseen.claim, self._options()), None)
        if candidate := candidate or self._unseen.draw(self._rng):
            features = self._cube.features(self._cube.genome(candidate)[None])[0]
            self._running[self.space.key(candidate)] = features
        return candidate

    def observe(self, candidate: Candidate, loss: Result | float) -> None:
        """Lower is better. A loss that is not finite marks a failure."""
        self._unseen.claim(candidate)
        self._running.pop(self.space.key(candidate), None)
        self._archive.add(self._cube.genome(candidate), Result.of(loss).losses[0])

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
        taken = np.array(list(self._running.values()))
        for _ in range(GENERATIONS):
            mixed = cross(select(parents, CHILDREN, rng), select(parents, CHILDREN, rng), rng)
            born = mutate(mixed, parents, self._cube.is_choice, rng)
            features = self._cube.features(born)
            own = surrogate.optimistic_loss(features, deviations) + self._crowding(features, taken)
            children, losses = np.vstack([children, born]), np.append(losses, own)
            order = losses.argsort(kind="stable")
            parents = children[order[:PARENTS]]
        # Neighbours in rank are often one point of a discrete space, so the later ones thin out.
        return children[np.r_[order[:PARENTS], order[PARENTS::10]]]

    def _crowding(self, features: Floats, taken: Floats) -> Floats | float:
        """A penalty for lying so near a running trial that both would say the same."""
        if not len(taken):
            return 0.0
        return CROWDING_PENALTY * (
            cdist(features, taken).min(axis=1) < CLOSEST * self._spread_of_parents
        )

    def _fitted(self) -> Surrogate:
        if self._surrogate is None or self._archive.count >= self._fitted_to + RESULTS_BETWEEN_FITS:
            genomes, targets = self._archive.examples()
            features, start = (
                self._cube.features(genomes),
                self._surrogate.settings if self._surrogate else None,
            )
            self._surrogate = Surrogate.fitted(features, targets, self._cube.gene_of_feature, start)
            self._fitted_to = self._archive.count
            # Half from the surrogate, so that one lucky result of a noisy loss does not lead.
            merit = targets + self._surrogate.optimistic_loss(features, 0)
            best = merit.argsort(kind="stable")[:PARENTS]
            self._parents: Floats = genomes[best]
            self._spread_of_parents = float(np.linalg.norm(features[best].std(axis=0)))
        return self._surrogate


@cache
def _thread_pools() -> ThreadpoolController:
    return ThreadpoolController()
