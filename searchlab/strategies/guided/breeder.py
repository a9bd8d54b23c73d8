"""Proposing one candidate at a time, by evolving the best trials on the surrogate."""

from collections import deque
from collections.abc import Iterator, Sequence
from functools import cache

import numpy as np
from scipy.spatial.distance import cdist
from threadpoolctl import ThreadpoolController

from searchlab.space import Candidate, Space
from searchlab.space.space import Genes
from searchlab.strategies.guided.archive import Archive
from searchlab.strategies.guided.crossover import cross
from searchlab.strategies.guided.cube import Cube
from searchlab.strategies.guided.guide import PARENTS, Guide
from searchlab.strategies.guided.inheritance import inherited
from searchlab.strategies.guided.mutation import mutate
from searchlab.strategies.guided.selection import select
from searchlab.strategies.results import Result
from searchlab.strategies.unseen import Unseen
from searchlab.support.arrays import Floats

FIRST_RESULTS = 8
"""Until it has this many results, it spreads its candidates over the space."""
CHILDREN, GENERATIONS = 100, 4
DEVIATIONS = (0.0, 0.5, 0.0, 1.5)
"""Proposals take turns in how much they trust the unknown, so a batch both refines and explores."""
DEVIATIONS_WITH_CHOICES = (0.75, 1.5, 0.0, 3.0)
"""An option that looked poor may only have had poor settings, so it explores more."""
EARLY_RESULTS = 60
"""Below this count, surrogates are refitted after every result; later, after every second."""
MERGED, NICHE = 1e-3, 0.1
"""Both are distances in the unit cube."""
STALL, STALL_A_GENE, STALLED_BATCHES = 30, 8, 3
"""It is stuck after so many results without a better one, and so many more batches of them."""
MOST_SPREAD = 50
VARIED_TURN = 6
CROWDING_PENALTY = 100.0
CLOSEST = 0.5
"""A proposal keeps this share of the parents' spread from the proposals that are still running."""


class GuidedBreeder:
    """It never proposes a candidate twice, and any number may be waiting for their results."""

    _guide: Guide | None = None
    _varied: str | None = None
    _restarted_at = _most_running = 0

    def __init__(
        self,
        space: Space,
        *,
        seed: int | None,
        starting_points: Sequence[Candidate] = (),
        first_results: int = FIRST_RESULTS,
        varied: str | None = None,
    ) -> None:
        """`varied` names a choice that must not settle: every sixth proposal is bred with the
        option that has been tried least."""
        self.space, self._varied = space, varied
        self._cube, self._archive = Cube(self.space), Archive()
        self._rng = np.random.default_rng(seed)
        self._unseen = Unseen(self.space)
        self._first_results = first_results
        self._starting_points = deque(starting_points)
        self._spread = self._latin_hypercube(first_results)
        self._running: dict[str, Floats] = {}
        self._fitted_to = self._proposals = 0

    def propose(self) -> Candidate | None:
        """The next candidate, or None once the whole space has been proposed."""
        self._proposals += 1
        candidate = next(filter(self._unseen.claim, self._options()), None)
        if candidate := candidate or self._unseen.draw(self._rng):
            self.expect(candidate)
        return candidate

    def observe(self, candidate: Candidate, heard: Result | float) -> None:
        """A number is a lone loss. Lower is better, and one that is not finite marks a failure."""
        self._unseen.claim(candidate)
        self.forget(candidate)
        self._archive.add(self._cube.genome(candidate), Result.of(heard), candidate.weights)

    def expect(self, candidate: Candidate) -> None:
        """A candidate is running, so others keep away from it."""
        self._unseen.claim(candidate)
        features = self._cube.features(self._cube.genome(candidate)[None])[0]
        self._running[self.space.key(candidate)] = features
        self._most_running = max(self._most_running, len(self._running))

    def forget(self, candidate: Candidate) -> None:
        """It is no longer running."""
        self._running.pop(self.space.key(candidate), None)

    def _options(self) -> Iterator[Candidate]:
        while self._starting_points:
            yield self._starting_points.popleft()
        self._restart_if_stuck()
        is_ready = self._archive.count >= self._first_results and self._archive.can_guide
        if is_ready and len(self._cube.gene_of_feature):
            # Threads only slow matrices this small, and would change their rounding.
            with _thread_pools().limit(limits=1, user_api="blas"):
                children = self._evolved(self._deviations())
            yield from (self._candidate(genome, self._fitted().weights) for genome in children)
        while self._spread:
            yield self._candidate(self._spread.popleft(), [])

    def _deviations(self) -> float:
        """A varied choice has turns of its own, which keep its options open."""
        explores = self._cube.is_choice.any() and not self._varied
        turns = DEVIATIONS_WITH_CHOICES if explores else DEVIATIONS
        return turns[self._proposals % len(turns)]

    def _candidate(self, genome: Floats, parents: Sequence[Genes]) -> Candidate:
        params, kind = self._cube.candidate(genome).params, self.space.weights
        return Candidate(params, inherited(kind, params, parents, self._rng) if kind else {})

    def _latin_hypercube(self, count: int) -> deque[Floats]:
        strata = self._rng.permuted(np.tile(np.arange(count), (len(self._cube), 1)), axis=1).T
        return deque((strata + self._rng.random(strata.shape)) / count)

    def _restart_if_stuck(self) -> None:
        """Once the parents have merged, or nothing better has come for long, it keeps only the best
        of each region and spreads out again. After a merge nothing is left to refine, so it spreads
        more candidates the longer it has searched."""
        guide, count = self._guide, self._archive.count
        if not guide or guide.has_front:
            return
        since = count - max(self._restarted_at, guide.best_number)
        patience = STALL + STALL_A_GENE * len(self._cube) + STALLED_BATCHES * self._most_running
        if guide.spread < MERGED or since > patience:
            self._archive.keep_niches(NICHE)
            self._guide, self._restarted_at = None, count
            size = min(max(FIRST_RESULTS, count // 4 * (guide.spread < MERGED)), MOST_SPREAD)
            self._spread = self._latin_hypercube(size)
            self._first_results = count + size - FIRST_RESULTS // 2

    def _evolved(self, deviations: float) -> Floats:
        """The children of a few generations on the surrogates, most promising first."""
        guide, rng = self._fitted(), self._rng
        parents, children, scores = guide.parents, np.empty((0, len(self._cube))), np.empty(0)
        # No point of a front is better than another, so each is a parent as often.
        parents = rng.permutation(parents) if guide.has_front else parents
        running = np.array(list(self._running.values()))
        judge = guide.judge(deviations, running, rng)
        genes, places = self._neglected()
        for _ in range(GENERATIONS):
            mixed = cross(select(parents, CHILDREN, rng), select(parents, CHILDREN, rng), rng)
            born = mutate(mixed, parents, self._cube.is_choice, rng)
            born[:, genes] = places
            features = self._cube.features(born)
            own = judge(features) + self._crowding(features, running, guide)
            own = self._without_forbidden(born, own)
            children, scores = np.vstack([children, born]), np.append(scores, own)
            order = scores.argsort(kind="stable")
            parents = children[order[:PARENTS]]
        # Neighbours in rank are often one point of a discrete space, so the later ones thin out.
        return children[np.r_[order[:PARENTS], order[PARENTS::10]]]

    def _without_forbidden(self, genomes: Floats, scores: Floats) -> Floats:
        """The scores, with the worst for children that the space's constraints forbid. Checking
        is slow, so it stops once there are enough parents."""
        allowed = 0
        for place in scores.argsort() if self.space.constraints else ():
            if allowed < PARENTS and self.space.allows(self._cube.candidate(genomes[place]).params):
                allowed += 1
            else:
                scores[place] = np.inf
        return scores

    def _neglected(self) -> tuple[list[int], list[float]]:
        """The varied gene and its least tried option, or nothing if it is not their turn."""
        if self._varied not in self._cube.names or self._proposals % VARIED_TURN:
            return [], []
        gene = self._cube.names.index(self._varied)
        options = self._cube.options(gene)
        tried = np.array([trial.genome[[gene]] for trial in self._archive.trials()])
        return [gene], [options[np.isclose(tried, options).sum(axis=0).argmin()]]

    def _crowding(self, features: Floats, running: Floats, guide: Guide) -> Floats | float:
        """A penalty for lying so near a running trial that both would say the same."""
        if not len(running) or guide.has_front:
            return 0.0
        return CROWDING_PENALTY * (cdist(features, running).min(axis=1) < CLOSEST * guide.spread)

    def _fitted(self) -> Guide:
        between_fits = 1 if self._archive.count < EARLY_RESULTS else 2
        if self._guide is None or self._archive.count >= self._fitted_to + between_fits:
            self._guide = Guide(self._archive, self._cube, self._guide)
            self._fitted_to = self._archive.count
        return self._guide


@cache
def _thread_pools() -> ThreadpoolController:
    return ThreadpoolController()
