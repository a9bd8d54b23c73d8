"""Scenarios: paths that keep a forecast's quantiles, by a Gaussian copula (Pinson et al. 2009).

The correlation between two errors is taken to be that of their sites times that of their horizons.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from searchlab.arrays import Floats
from searchlab.data.fleet import LONE_SITE, TOTAL
from searchlab.evaluation.fleet_data import FleetEncoding
from searchlab.evaluation.horizons import at_horizons
from searchlab.evaluation.normal import normal_quantile
from searchlab.evaluation.quantiles import quantile_name, values_at
from searchlab.evaluation.validation import thinned
from searchlab.forecasting.recipe import Training

FORECAST_BINS = 8
MOST_ORIGINS = 4000
PATHS_FOR_A_TOTAL = 500
"""At least so many are drawn, to see how their sums are spread."""


@dataclass(frozen=True, eq=False)
class Dependence:
    sites: Floats
    horizons: Floats
    """Both are correlation matrices."""

    @classmethod
    def calibrated(cls, out_of_fold: Floats, training: Training) -> "Dependence":
        """From a model's out-of-fold points, at all horizons even if only some were fitted."""
        data, horizons = training.data, training.encoding.first.horizons
        if data.horizons == horizons:
            return cls.of(out_of_fold, training.folds.targets)
        rows = thinned(np.arange(len(data.origins)), MOST_ORIGINS)
        points = [at_horizons(site[rows], data.horizons, horizons) for site in out_of_fold]
        return cls.of(np.array(points), data.for_horizons(horizons).targets(data.origins[rows]))

    @classmethod
    def of(cls, out_of_fold: Floats, targets: Floats) -> "Dependence":
        """From forecasts and targets by site, origin and horizon."""
        rows = thinned(np.arange(targets.shape[1]), MOST_ORIGINS)
        scores = np.array(
            [_normal_scores(f[rows], t[rows]) for f, t in zip(out_of_fold, targets, strict=True)]
        )
        by_site, by_horizon = scores.reshape(len(scores), -1).T, scores.reshape(-1, scores.shape[2])
        return cls(_correlation(by_site), _correlation(by_horizon))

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
        """For each site in one origin's `table`. A total's paths are the sums of its sites'."""
        sites = table["site"] if "site" in table else pd.Series(LONE_SITE, table.index)
        quantiles = table[list(map(quantile_name, levels))].to_numpy()
        has_total = TOTAL not in encoding.sites and (sites == TOTAL).any()
        draws = self.draws(max(count, PATHS_FOR_A_TOTAL * has_total), rng)
        paths = {
            name: np.clip(values_at(draws[:, place], quantiles[sites == name], levels), *own.bounds)
            for place, (name, own) in enumerate(encoding.sites.items())
            if (sites == name).any()
        }
        if has_total:
            bounds = np.array([own.bounds for own in encoding.sites.values()])
            every = np.array(list(paths.values()))
            moved = _adding_up(every, bounds, quantiles[sites == TOTAL], levels)
            paths = dict(zip(paths, moved, strict=True)) | {TOTAL: moved.sum(axis=0)}
        return {name: own[:count] for name, own in paths.items()}


def _adding_up(paths: Floats, bounds: Floats, wanted: Floats, levels: tuple[float, ...]) -> Floats:
    """The sites' paths, moved a little so that their sums have the total's `wanted` quantiles.

    The total's quantiles come from its own errors, which the copula only approximates.
    """
    sums = paths.sum(axis=0)
    found = np.quantile(sums, levels, axis=0).T
    moves = [np.interp(s, f, w - f) for s, f, w in zip(sums.T, found, wanted, strict=True)]
    goal, spreads = sums + np.transpose(moves), paths.std(axis=1, keepdims=True) + 1e-12
    lows, highs = bounds.T[:, :, None, None]
    for _ in range(3):  # What a site at its bound cannot take goes to the others.
        missing = goal - paths.sum(axis=0)
        shares = spreads * np.where(missing > 0, paths < highs, paths > lows)
        paths = np.clip(paths + missing * shares / (shares.sum(axis=0) + 1e-300), lows, highs)
    return paths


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
    return normal_quantile(
        np.column_stack([(own.rank() - 0.5) / own.transform("count") for own in groups])
    )


def _correlation(scores: Floats) -> Floats:
    """Of the columns, each pair from the rows that both have."""
    known, filled = (~np.isnan(scores)).astype(float), np.nan_to_num(scores)
    covariance = filled.T @ filled / np.maximum(known.T @ known, 1) + 1e-9 * np.eye(scores.shape[1])
    return np.asarray(covariance / np.sqrt(np.outer(covariance.diagonal(), covariance.diagonal())))


def _root(correlation: Floats) -> Floats:
    """Correlations from different rows need not be consistent, so negative variances are cut."""
    variances, directions = np.linalg.eigh(correlation)
    root = directions * np.sqrt(np.maximum(variances, 0)) @ directions.T
    return np.asarray(root / np.linalg.norm(root, axis=1, keepdims=True))
