"""Cross-validation folds on contiguous blocks of cutoffs."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from searchlab.exceptions import InputError
from searchlab.support.arrays import Floats, Ints, Mask
from searchlab.wind.evaluation.dataset import Dataset

WASHOUT = 100
"""Cutoffs left out at the start, while reservoirs and filters forget where they began."""
FEWEST_BLOCK_ROWS = 5
FEWEST_TRAINING_ROWS = 20
SCHEMES = ("blocked", "expanding")


@dataclass(frozen=True, eq=False)
class Folds:
    targets: Floats
    train: Mask
    """A row a cutoff, a column a fold."""
    validation: Mask

    @classmethod
    def single(cls, targets: Floats, rows: Mask) -> "Folds":
        """One fit on `rows`, with nothing held out."""
        return cls(targets, rows[:, None], np.zeros((len(rows), 1), bool))

    def __len__(self) -> int:
        return self.train.shape[1]

    def for_horizon(self, column: int) -> "Folds":
        return Folds(self.targets[:, [column]], self.train, self.validation)

    def subset(self, folds: Sequence[int]) -> "Folds":
        return Folds(self.targets, self.train[:, list(folds)], self.validation[:, list(folds)])

    @cached_property
    def used(self) -> Mask:
        return np.asarray((self.train | self.validation).any(axis=1))

    @cached_property
    def unused_rows(self) -> Ints:
        return np.flatnonzero(~self.used)

    @cached_property
    def targets_or_zero(self) -> Floats:
        return np.nan_to_num(self.targets)

    @cached_property
    def targets_by_horizon(self) -> tuple[Floats, Floats]:
        """A row a horizon: the targets or zero, and one where a target is known and used."""
        known = ~np.isnan(self.targets.T) & self.used
        return np.ascontiguousarray(self.targets_or_zero.T), np.ascontiguousarray(known, float)

    @cached_property
    def held_out_by(self) -> Ints:
        """The fold that validates on each row, or -1."""
        return np.where(self.validation.any(axis=1), self.validation.argmax(axis=1), -1)

    @cached_property
    def known_counts(self) -> tuple[Floats, Floats]:
        """Known targets by horizon and fold, in training and in validation."""
        known = (~np.isnan(self.targets)).T.astype(float)
        return known @ self.train, known @ self.validation

    @cached_property
    def segments(self) -> tuple[list[slice], Floats]:
        """Runs of rows that train the same folds, and which runs each fold trains on."""
        rows = np.flatnonzero(self.used)
        pattern = self.train[rows]
        starts = np.flatnonzero(np.r_[True, (pattern[1:] != pattern[:-1]).any(axis=1)])
        edges = [*rows[starts].tolist(), int(rows[-1]) + 1]
        runs = [slice(start, stop) for start, stop in pairwise(edges)]
        return runs, np.ascontiguousarray(pattern[starts].T, float)

    @cached_property
    def edges(self) -> Ints:
        """Where each of those runs starts, and where the last one ends."""
        runs = self.segments[0]
        return np.array([*(run.start for run in runs), runs[-1].stop])

    @cached_property
    def missing_targets(self) -> list[tuple[list[int], Ints]]:
        """Horizons that lack their target on the same rows, with those rows."""
        groups: dict[bytes, tuple[list[int], Ints]] = {}
        for column, target in enumerate(self.targets.T):
            rows = np.flatnonzero(np.isnan(target) & self.used)
            groups.setdefault(rows.tobytes(), ([], rows))[0].append(column)
        return list(groups.values())


def usable_cutoffs(data: Dataset) -> Mask:
    """Cutoffs after the washout whose whole span lies inside `data`.

    They must be observed too, unless forecasts are made from weather runs or from weather alone.
    """
    usable = np.asarray(~np.isnan(data.targets).all(axis=1))
    if data.withheld is None and data.ahead_rows is None:
        usable &= ~np.isnan(data.observed)
    usable[: np.argmax(~np.isnan(data.measured)) + WASHOUT] = False
    usable[max(0, len(data) - max(data.horizons)) :] = False
    return usable


@dataclass(frozen=True, eq=False)
class Blocks:
    """The times at which folds cut a fleet. They are the same for all sites."""

    train: Mask
    """A row a cutoff, a column a fold."""
    validation: Mask

    @classmethod
    def of(cls, sites: Sequence[Dataset], count: int, scheme: str) -> "Blocks":
        """Blocks hold equally many usable cutoffs, so a long gap cannot empty or outweigh one."""
        usable = np.array([usable_cutoffs(site) for site in sites])
        rows, span = np.flatnonzero(usable.any(axis=0)), max(sites[0].horizons)
        expanding = scheme == "expanding"
        if len(rows) < (count + expanding) * FEWEST_BLOCK_ROWS:
            raise too_short(len(rows), count, span)
        blocks = np.array_split(rows, count + expanding)[expanding:]
        cutoffs = np.arange(usable.shape[1])[:, None]
        first, last = np.array([(block[0], block[-1]) for block in blocks]).T
        before, after = cutoffs + span < first, cutoffs > last + span
        return cls(before if expanding else before | after, (cutoffs >= first) & (cutoffs <= last))

    def __len__(self) -> int:
        return self.train.shape[1]

    def at(self, site: Dataset) -> Folds:
        usable = usable_cutoffs(site)[:, None]
        return Folds(site.targets, usable & self.train, usable & self.validation)


def workable(folds: Folds) -> Mask:
    """The folds that have enough to train on at every horizon, and something to validate."""
    trained, validated = folds.known_counts
    return np.asarray((trained.min(axis=0) >= FEWEST_TRAINING_ROWS) & validated.any(axis=0))


def too_short(cutoffs: int, count: int, span: int) -> InputError:
    return InputError(
        f"The series is too short for {count} folds at horizon {span}: after a washout of "
        f"{WASHOUT} steps its training part has {cutoffs} usable origins. Give more data, or "
        "lower --folds or --horizon."
    )
