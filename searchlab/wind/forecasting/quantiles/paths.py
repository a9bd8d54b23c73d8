"""Scenarios: paths that keep a forecast's quantiles, by a Gaussian copula (Pinson et al. 2009).

The correlation between two errors is taken to be that of their sites times that of their horizons.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import ndtri

from searchlab.support.arrays import Floats, Ints, Mask
from searchlab.wind.data.fleet import TOTAL, sites_in
from searchlab.wind.evaluation.fleet_data import FleetEncoding
from searchlab.wind.evaluation.horizons import at_horizons
from searchlab.wind.evaluation.quantiles import quantile_name, values_at
from searchlab.wind.evaluation.validation import thinned
from searchlab.wind.forecasting.training.training_data import Training

CEILINGS = "ceilings"
"""In a forecast's `attrs`: for each site, the most that is available at each of its times."""
UNKNOWN = 0.5
"""The correlation of two farms' errors, where the model has learnt only one farm."""
FORECAST_BINS = 8
MOST_CUTOFFS = 4000
BISECTIONS = 7
PATHS_FOR_A_TOTAL = 500
"""At least so many are drawn, to see how their sums are spread."""


@dataclass(frozen=True, eq=False)
class Dependence:
    sites: Floats
    horizons: Floats
    """Both are correlation matrices."""

    @classmethod
    def calibrated(cls, out_of_fold: Floats, training: Training) -> "Dependence":
        """Estimates the dependence from a model's out-of-fold forecasts, at all horizons."""
        data, horizons = training.data, training.encoding.first.horizons
        if data.horizons == horizons:
            return cls.of(out_of_fold, training.folds.targets)
        rows = thinned(np.arange(len(data.cutoffs)), MOST_CUTOFFS)
        points = [at_horizons(site[rows], data.horizons, horizons) for site in out_of_fold]
        return cls.of(np.array(points), data.for_horizons(horizons).targets(data.cutoffs[rows]))

    @classmethod
    def of(cls, out_of_fold: Floats, targets: Floats) -> "Dependence":
        """Estimates the dependence from forecasts and targets by site, cutoff and horizon."""
        rows = thinned(np.arange(targets.shape[1]), MOST_CUTOFFS)
        scores = np.array(
            [_normal_scores(f[rows], t[rows]) for f, t in zip(out_of_fold, targets, strict=True)]
        )
        by_site, by_horizon = scores.reshape(len(scores), -1).T, scores.reshape(-1, scores.shape[2])
        return cls(_correlation(by_site), _correlation(by_horizon))

    def among(self, places: Ints) -> "Dependence":
        """This dependence for the horizons at these places alone."""
        return Dependence(self.sites, self.horizons[np.ix_(places, places)])

    def of_sites(self, places: Sequence[int | None]) -> "Dependence":
        """This dependence for the sites at these places. None is a site that was not learnt."""
        pairs = self.sites[~np.eye(len(self.sites), dtype=bool)]
        padded = np.pad(self.sites, (0, 1), constant_values=pairs.mean() if len(pairs) else UNKNOWN)
        chosen = [-1 if place is None else place for place in places]
        sites = padded[np.ix_(chosen, chosen)]
        np.fill_diagonal(sites, 1.0)
        return Dependence(sites, self.horizons)

    def width_of_sum(self, widths: Floats) -> Floats:
        """That of an interval for the sum of the sites, from theirs by site, origin and horizon."""
        return np.sqrt(np.einsum("soh,st,toh->oh", widths, self.sites.clip(0), widths))

    def draws(self, count: int, rng: np.random.Generator) -> Floats:
        """Standard normal numbers with this dependence, by path, site and horizon."""
        independent = rng.standard_normal((count, len(self.sites), len(self.horizons)))
        return np.asarray(_root(self.sites) @ independent @ _root(self.horizons).T)

    def paths(
        self,
        table: pd.DataFrame,
        encoding: FleetEncoding,
        levels: tuple[float, ...],
        count: int,
        rng: np.random.Generator,
    ) -> dict[str, Floats]:
        """Draws paths for each site in one origin's `table`. A total's are its sites' sums."""
        sites = sites_in(table)
        quantiles = table[list(map(quantile_name, levels))].to_numpy()
        has_total = TOTAL not in encoding.sites and (sites == TOTAL).any()
        draws = self.draws(max(count, PATHS_FOR_A_TOTAL * has_total), rng)
        places = {n: place for place, n in enumerate(encoding.sites) if (sites == n).any()}
        own = {name: quantiles[sites == name] for name in places}
        bounds = {}
        for name in places:
            low, high = encoding.sites[name].bounds
            ceiling = np.array(table.attrs.get(CEILINGS, {}).get(name, np.inf))
            bounds[name] = low, np.where(np.isinf(ceiling), high, ceiling)

        def as_values(scores: Floats) -> dict[str, Floats]:
            return {
                name: np.clip(values_at(scores[:, k], own[name], levels), *bounds[name])
                for name, k in places.items()
            }

        if not has_total:
            return as_values(draws)
        low, high = quantiles[sites == TOTAL].T[[0, -1]]

        def is_too_wide(scores: Floats) -> Mask:
            sums = np.sum(list(as_values(scores).values()), axis=0)
            inside = (sums >= low - 1e-9) & (sums <= high + 1e-9)
            return np.asarray(inside.mean(axis=0) < levels[-1] - levels[0])

        paths = as_values(self._matching(draws, is_too_wide)[:count])
        return paths | {TOTAL: np.sum(list(paths.values()), axis=0)}

    def _matching(self, draws: Floats, is_too_wide: Callable[[Floats], Mask]) -> Floats:
        """The draws with the sites moving together more or less, so that the total's interval holds
        its share of their sums at each horizon. Each site keeps its own distribution.

        That interval comes from the total's own errors, which the copula only approximates.
        """
        common, with_common = draws.mean(axis=1, keepdims=True), self.sites.mean(axis=1)[:, None]

        def mixed(strength: Floats) -> Floats:
            added = np.expm1(strength)
            variance = 1 + 2 * added * with_common + added**2 * self.sites.mean()
            return np.asarray((draws + added * common) / np.sqrt(np.maximum(variance, 1e-9)))

        strength = np.zeros(draws.shape[2])
        for step in 0.5 ** np.arange(BISECTIONS):
            strength += np.where(is_too_wide(mixed(strength)), -step, step)
        return mixed(strength)


def with_scenarios(table: pd.DataFrame, paths: dict[str, Floats]) -> pd.DataFrame:
    values = np.hstack(list(paths.values())).T
    whole = table.join(
        pd.DataFrame(values, table.index).rename(columns=lambda k: f"scenario{k + 1}")
    )
    whole.attrs = table.attrs
    return whole


def _normal_scores(forecasts: Floats, targets: Floats) -> Floats:
    """Each error's rank among those of similar forecasts at its horizon, as a normal score."""
    errors = pd.DataFrame(targets - forecasts)
    bins = np.ceil(
        pd.DataFrame(forecasts).rank(pct=True) * min(FORECAST_BINS, 1 + len(errors) // 100)
    )
    groups = [errors[column].groupby(bins[column]) for column in errors]
    return ndtri(np.column_stack([(own.rank() - 0.5) / own.transform("count") for own in groups]))


def _correlation(scores: Floats) -> Floats:
    """The correlation matrix of the columns, each pair from the rows that both have."""
    known, filled = (~np.isnan(scores)).astype(float), np.nan_to_num(scores)
    covariance = filled.T @ filled / np.maximum(known.T @ known, 1) + 1e-9 * np.eye(scores.shape[1])
    return np.asarray(covariance / np.sqrt(np.outer(covariance.diagonal(), covariance.diagonal())))


def _root(correlation: Floats) -> Floats:
    """Correlations from different rows need not be consistent, so negative variances are cut."""
    variances, directions = np.linalg.eigh(correlation)
    root = directions * np.sqrt(np.maximum(variances, 0)) @ directions.T
    return np.asarray(root / np.linalg.norm(root, axis=1, keepdims=True))
