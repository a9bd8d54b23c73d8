"""Judging children without running them: a surrogate for each objective and each constraint."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from searchlab.strategies.guided.archive import Archive, Trial
from searchlab.strategies.guided.cube import Cube
from searchlab.strategies.guided.failures import Failures
from searchlab.strategies.guided.hypervolume import Front
from searchlab.strategies.guided.surrogate import Surrogate
from searchlab.strategies.results import dominators
from searchlab.support.arrays import Floats

PARENTS = 12
CAUTION = 1.5
"""A child must keep a constraint even if the surrogate errs by this many deviations."""
INFEASIBLE_PENALTY = 20.0


class Warping(NamedTuple):
    """log(1 + (loss - best) / (median - best)), which keeps a few dreadful losses from flattening
    the rest."""

    best: float
    scale: float

    @classmethod
    def of(cls, losses: Floats) -> "Warping":
        known = losses[np.isfinite(losses)]
        excess = known / 2 - known.min() / 2  # Halved, so that no difference overflows.
        return cls(float(known.min()), float(np.median(excess) or excess.max() or 1.0))

    def targets(self, losses: Floats) -> Floats:
        """A failure ranks below the worst loss."""
        known = np.isfinite(losses)
        targets = np.log1p(
            np.minimum((np.where(known, losses, self.best) / 2 - self.best / 2) / self.scale, 1e12)
        )
        return np.where(known, targets, targets.max() + 0.5)

    def losses(self, targets: Floats) -> Floats:
        """Below the best it runs straight on."""
        return self.best + 2 * self.scale * np.where(
            targets > 0, np.expm1(targets.clip(0, 50)), targets
        )


class Guide:
    _failures: Failures | None = None

    def __init__(self, archive: Archive, cube: Cube, earlier: "Guide | None") -> None:
        """Each fit starts from the settings of the `earlier` one."""
        trials = archive.trials()
        genomes, losses = (
            np.array(each) for each in zip(*((t.genome, t.losses) for t in trials), strict=True)
        )
        features = cube.features(genomes)
        violations = np.array([t.result.violation for t in trials])
        ran, feasible = np.isfinite(violations), violations == 0
        losses[~ran] = np.inf
        self._settings: list[Floats] = []
        starts = iter(earlier._settings if earlier else ())

        def fitted(targets: Floats, prior_mean: float | None = None) -> Surrogate:
            genes, start = cube.gene_of_feature, next(starts, None)
            surrogate = Surrogate.fitted(features[ran], targets, genes, start, prior_mean)
            self._settings.append(surrogate.settings)
            return surrogate

        self._warpings = [Warping.of(column) for column in losses.T]
        targets = [
            own.targets(column) for own, column in zip(self._warpings, losses.T, strict=True)
        ]
        # Trials crowd where a single loss is low, so their mean would flatter the untried regions.
        # A front has to spread into those regions, so it keeps the mean.
        prior_mean = targets[0][ran].max() if len(targets) == 1 else None
        self._objectives = [fitted(own[ran], prior_mean) for own in targets]
        self._constraints = [fitted(own) for own in _excesses(trials)]
        failed = np.array([has_failed for _, has_failed in archive.outcomes])
        if failed.any() and not failed.all():
            latest = cube.features(np.array([genome for genome, _ in archive.outcomes]))
            before = earlier._failures if earlier else None
            self._failures = Failures(latest, failed, cube.gene_of_feature, before)
        self._caution = CAUTION if feasible.any() else -CAUTION
        self._front = None
        self.best_number = trials[0].number
        if len(targets) == 1:
            # Half from the surrogate, so that one lucky result of a noisy loss does not lead.
            merit = targets[0] + self._objectives[0].optimistic_loss(features, 0)
            merit[~ran] = np.inf
            best = np.lexsort(
                (merit, np.where(ran, violations, 0 if feasible[ran].all() else np.inf))
            )[:PARENTS]
        else:
            counted = feasible if feasible.any() else ran
            on_front = np.flatnonzero(counted)[dominators(losses[counted]) == 0]
            self._front = losses[on_front]
            best = np.arange(max(PARENTS, len(on_front)))[: len(trials)]
        self.parents: Floats = genomes[best]
        self.weights = [trials[place].weights for place in best if ran[place]]
        """Those of the parents, in a space that has any."""
        self.spread = float(np.linalg.norm(features[best].std(axis=0)))
        """How far apart the parents lie."""

    @property
    def has_front(self) -> bool:
        return self._front is not None

    def judge(
        self, deviations: float, running: Floats, rng: np.random.Generator
    ) -> Callable[[Floats], Floats]:
        """From children's features to their scores; lower is better.

        The `running` trials count on a front at their predicted losses.
        """
        # Where it is unsure what to blame, it acts on each explanation as often as that is likely.
        is_blamed = self._failures and rng.random() < self._failures.blame
        penalty = partial(self._penalty, self._failures if is_blamed else None)
        if self._front is None:
            return lambda own: self._objectives[0].optimistic_loss(own, deviations) + penalty(own)
        front = Front(self._front, np.array([own.scale for own in self._warpings]), rng)
        if len(running):
            front.add(self._losses(running, 0))
        return lambda own: penalty(own) - front.gains(self._losses(own, deviations))

    def _losses(self, features: Floats, deviations: float) -> Floats:
        pairs = zip(self._warpings, self._objectives, strict=True)
        return np.column_stack(
            [w.losses(own.optimistic_loss(features, deviations)) for w, own in pairs]
        )

    def _penalty(self, failures: Failures | None, features: Floats) -> Floats | float:
        excesses = [own.optimistic_loss(features, -self._caution) for own in self._constraints]
        excesses += [failures.excess(features)] if failures else []
        excess = sum(each.clip(0) for each in excesses)
        return INFEASIBLE_PENALTY * ((excess > 0) + excess)


def _excesses(trials: Sequence[Trial]) -> list[Floats]:
    """Each constraint's excess in the trials that ran, with its sign kept and far ones drawn in."""
    rows = [trial.result.excesses for trial in trials if not trial.result.has_failed]
    table = np.nan_to_num(
        np.array([[*row, *[0] * (max(map(len, rows)) - len(row))] for row in rows], float)
    )
    return [np.arcsinh(own / (np.median(np.abs(own)) or 1.0)).clip(-30, 30) for own in table.T]
