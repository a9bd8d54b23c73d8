"""Cross-validation of a fleet, in parts that can run apart: a site or a fold each."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from searchlab.exceptions import CandidateError
from searchlab.support.arrays import Floats, Ints, Mask
from searchlab.wind.evaluation.fleet_data import FleetData, Forecast
from searchlab.wind.evaluation.folds import Blocks, Folds, workable
from searchlab.wind.evaluation.quantiles import pinball_by_case

FITNESS = ("thesis", "mae", "rmse", "pinball")

HeldOut = NDArray[np.float32]
"""Out-of-fold forecasts by site, cutoff and horizon, NaN where no fold held the cutoff out.

The last axis holds the point and then any quantiles. It is in single precision, since a search
may keep those of every candidate.
"""


class Part(NamedTuple):
    sites: tuple[int, ...]
    folds: tuple[int, ...]


class FleetFolds:
    """Every site's folds, cut at the same times."""

    def __init__(self, data: FleetData, count: int, scheme: str) -> None:
        self.blocks = Blocks.of(data.sites, count, scheme)
        self.cutoffs = data.cutoffs
        self.sites = [self.blocks.at(site) for site in data.sites]
        self.workable = np.array([workable(folds) for folds in self.sites])
        """By site and fold. A site that starts late or ends early lacks some."""

    def __len__(self) -> int:
        return len(self.blocks)

    def of_site(self, site: int, folds: Sequence[int]) -> Folds:
        return self.sites[site] if len(folds) == len(self) else self.sites[site].subset(folds)

    def training_rows(self, fold: int) -> Mask:
        return np.array([folds.train[:, fold] for folds in self.sites])

    @cached_property
    def spans(self) -> list[slice]:
        """Each fold's stretch of `cutoffs`."""
        ends = [np.flatnonzero(rows)[[0, -1]] + (0, 1) for rows in self.blocks.validation.T]
        return [slice(*self.cutoffs.searchsorted(own).tolist()) for own in ends]

    def span_of(self, part: Part) -> slice:
        return slice(self.spans[part.folds[0]].start, self.spans[part.folds[-1]].stop)

    @cached_property
    def targets(self) -> Floats:
        """By site, cutoff and horizon; NaN where nothing is validated."""
        masked = [
            np.where((folds.validation & usable).any(axis=1, keepdims=True), folds.targets, np.nan)
            for folds, usable in zip(self.sites, self.workable, strict=True)
        ]
        return np.array([targets[self.cutoffs] for targets in masked])

    def by_site(self) -> list[Part]:
        """Large and small sites mixed, as the first few parts stand for all in a race."""
        return self._by_site

    @cached_property
    def _by_site(self) -> list[Part]:
        order = np.random.RandomState(0).permutation(len(self.sites)).tolist()
        return [Part((s,), tuple(np.flatnonzero(self.workable[s]).tolist())) for s in order]

    def by_fold(self) -> list[Part]:
        """Folds from different seasons first, for the same reason."""
        order = sorted(range(len(self)), key=lambda fold: (fold * 0.618) % 1)
        everywhere = tuple(range(len(self.sites)))
        return [Part(everywhere, (fold,)) for fold in order if self.workable[:, fold].any()]


class Errors(NamedTuple):
    """Scaled errors by site, fold and horizon, NaN where there is none."""

    training_mae: Floats
    mae: Floats
    rmse: Floats
    pinball: Floats


@dataclass(frozen=True, eq=False)
class Validated:
    """One part's errors, and its out-of-fold forecasts on its own sites and span of cutoffs."""

    part: Part
    errors: Errors
    held_out: HeldOut | None

    @classmethod
    def of(
        cls,
        part: Part,
        forecast: Forecast,
        training_mae: Floats,
        folds: FleetFolds,
        levels: tuple[float, ...] | None,
    ) -> "Validated":
        """`training_mae` is by site and horizon. With `levels`, the pinball loss is taken too."""
        span = folds.span_of(part)
        targets = folds.targets[list(part.sites), span]
        known = ~np.isnan(targets)
        error = np.where(known, np.abs(forecast.point - targets), 0.0)
        if not np.isfinite(error).all():
            raise CandidateError("its forecasts are not finite")
        starts = [folds.spans[fold].start - span.start for fold in part.folds]
        counts = _sums(known, starts)
        counts[counts == 0] = np.nan
        mae, rmse = _sums(error, starts) / counts, np.sqrt(_sums(error**2, starts) / counts)
        pinball = np.full(mae.shape, np.nan)
        if levels:
            pinball = _sums(pinball_by_case(forecast, targets, levels), starts) / counts
        columns = forecast.point[..., None]
        if forecast.quantiles is not None:
            columns = np.concatenate([columns, forecast.quantiles], axis=3)
        errors = Errors(training_mae[:, None] + 0 * mae, mae, rmse, pinball)
        return cls(part, errors, columns.astype(np.float32))


def _sums(values: Floats | Mask, starts: Sequence[int]) -> Floats:
    if values.shape[2] == 1:
        return np.add.reduceat(values, starts, axis=1, dtype=float)
    stops = [*starts[1:], values.shape[1]]
    # einsum adds along a middle axis several times faster than reduceat does.
    sums = [
        np.einsum("soh->sh", values[:, a:b], dtype=float)
        for a, b in zip(starts, stops, strict=True)
    ]
    return np.stack(sums, axis=1)


def joined_errors(results: Sequence[Validated], folds: FleetFolds) -> Errors:
    table = np.full((len(Errors._fields), *folds.workable.shape, folds.targets.shape[2]), np.nan)
    for result in results:
        sites, own = np.ix_(*result.part)
        table[:, sites, own] = result.errors
    return Errors(*table)


def joined_held_out(results: Sequence[Validated], folds: FleetFolds) -> HeldOut | None:
    """None if any part has let its forecasts go."""
    whole: HeldOut | None = None
    for result in results:
        if result.held_out is None:
            return None
        if whole is None:
            whole = np.full((*folds.targets.shape, result.held_out.shape[3]), np.nan, np.float32)
        whole[list(result.part.sites), folds.span_of(result.part)] = result.held_out
    return whole


def mean_of_known(values: Floats, axis: int | None = None) -> Floats:
    """NaN where nothing is known, without the warning that `np.nanmean` gives."""
    known = ~np.isnan(values)
    counts = known.sum(axis=axis)
    return np.asarray(np.where(known, values, 0).sum(axis=axis) / np.where(counts, counts, np.nan))


def fitness_of(means: Errors, fitness: str) -> Floats:
    """From the errors' means over the folds."""
    if fitness != "thesis":
        return getattr(means, fitness)
    return means.training_mae + np.abs(means.training_mae - means.mae)


def thinned(rows: Ints, most: int) -> Ints:
    """At most `most` of `rows`, in order, and the same ones every time."""
    if len(rows) <= most:
        return rows
    return np.sort(np.random.default_rng(0).choice(rows, most, replace=False))
