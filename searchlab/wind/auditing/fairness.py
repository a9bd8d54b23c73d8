"""The checks on what decides a winner and on whether it holds: folds, left-out rows and memory.

Each returns what is wrong, or None.
"""

from dataclasses import replace

import numpy as np

from searchlab.support.arrays import Mask
from searchlab.wind.auditing.fitted import FittedCandidate, change
from searchlab.wind.evaluation.dataset import Dataset
from searchlab.wind.evaluation.validation import mean_of_known
from searchlab.wind.forecasting.predictors.history_length import (
    TOLERANCE,
    forgetting_error,
    measured_memory,
)

FIT_TOLERANCE = 1e-6
FOLD_TOLERANCE = 1e-4
"""Both are shares of the training range. Folds that share their work round differently."""


def memory_fault(fitted: FittedCandidate) -> str | None:
    family, data = fitted.problem.fleet_family, fitted.problem.training.data
    stated = family.model_memory(fitted.candidate, fitted.state, data)
    if stated is None:
        least = family.history(fitted.candidate, fitted.state, data)
        if measured_memory(fitted.points, data, least) is None:
            return "does not forget: however long the history, its start moves the forecast"
    elif (error := forgetting_error(fitted.points, data, stated)) > TOLERANCE:
        return (
            f"does not forget within the {stated:,} steps that it states: older history moves the "
            f"forecast by {error:.1%} of the series' deviation"
        )
    return None


def left_out_rows_fault(fitted: FittedCandidate) -> str | None:
    """Leaves out a block in the middle and one at the end, and spoils what they hold."""
    data, rows = fitted.problem.training.data, fitted.rows.copy()
    spoilt = []
    for site, own in zip(data.sites, rows, strict=True):
        places = np.flatnonzero(own)
        own[places[3 * len(places) // 10 : 4 * len(places) // 10]] = False
        own[places[8 * len(places) // 10] :] = False
        spoilt.append(_spoilt(site, own))
    states = [fitted.fit(each, rows) for each in (data, replace(data, sites=tuple(spoilt)))]
    if (
        moved := change(*(fitted.points(data, data.cutoffs, s) for s in states)).max()
    ) > FIT_TOLERANCE:
        return (
            "learns from rows that `fit` was told to leave out: changing them moved its forecasts "
            f"by up to {moved * fitted.problem.unit:.3g}"
        )
    return None


def _spoilt(site: Dataset, rows: Mask) -> Dataset:
    """Left-out targets are changed. Left-out measurements are inputs to the rows after them, so
    only the last are changed, and by a shuffle, which keeps their mean and deviation."""
    order = np.arange(len(site))
    np.random.default_rng(0).shuffle(order[np.flatnonzero(rows)[-1] + max(site.horizons) + 1 :])
    withheld = None if site.withheld is None else site.withheld[order]
    spoilt = replace(
        site, observed=site.observed[order], values=site.values[order], withheld=withheld
    )
    vars(spoilt)["targets"] = np.where(rows[:, None], site.targets, 1 - site.targets[order])
    return spoilt


def cross_validation_fault(fitted: FittedCandidate) -> str | None:
    """Compares what the family reports for its folds with plain fits on those folds."""
    family, training = fitted.problem.fleet_family, fitted.problem.training
    data, folds = training.data, training.folds
    part = family.parts(fitted.candidate, folds)[0]
    reported, training_mae = family.validate(fitted.candidate, data, folds, part)
    sites, first = list(part.sites), folds.span_of(part).start
    differences, errors = [], []
    for fold in part.folds:
        # A site that lacks this fold is not in the part; it only needs some rows to be fitted on.
        rows = np.where(
            folds.workable[:, [fold]] | (len(sites) > 1), folds.training_rows(fold), fitted.rows
        )
        points = fitted.points(data, np.arange(len(data)), fitted.fit(data, rows))[sites]
        span = folds.spans[fold]
        own = reported.point[:, span.start - first : span.stop - first]
        is_scored = ~np.isnan(folds.targets[sites, span])
        differences.append(np.abs(own - points[:, data.cutoffs[span]])[is_scored])
        wrong = np.abs(points - data.targets(np.arange(len(data)))[sites])
        errors.append(mean_of_known(np.where(rows[sites, :, None], wrong, np.nan), axis=1))
    if not (difference := np.concatenate(differences).mean()) <= FOLD_TOLERANCE:
        return (
            "has a `cross_validate` whose out-of-fold forecasts differ from plain fits on the "
            f"folds, by {difference * fitted.problem.unit:.3g} on average"
        )
    # Pooled families estimate it from a sample, in code that they do not override.
    is_exact = family.separates_horizons(fitted.candidate)
    if is_exact and not np.abs(training_mae - np.mean(errors, axis=0)).max() <= FOLD_TOLERANCE:
        return "has a `cross_validate` whose training error differs from that of plain fits"
    return None
