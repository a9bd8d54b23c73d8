"""Whether a difference in error is more than chance."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import fdtr, stdtr

from searchlab.support.arrays import Floats

ALPHA = 0.05


@dataclass(frozen=True)
class Verdict:
    test: str
    statistic: float
    p_value: float


def compare_groups(first: Floats, second: Floats) -> Verdict:
    """Aguiar's (2012) sequence for two groups of runs.

    Student's t where Shapiro-Wilk finds both normal and the F test finds equal variances,
    otherwise the Wilcoxon rank sum.
    """
    # It takes most of a second to import, and a single search has no groups.
    from scipy import stats

    if min(len(first), len(second)) < 3:
        return Verdict("too few runs", math.nan, math.nan)
    if np.ptp(first) == 0 and np.ptp(second) == 0:
        return Verdict("no variation between runs", math.nan, math.nan)
    normal = all(
        np.ptp(each) > 0 and stats.shapiro(each).pvalue >= ALPHA for each in (first, second)
    )
    if normal and _equal_variances(first, second):
        result = stats.ttest_ind(first, second)
        return Verdict("Student's t", float(result.statistic), float(result.pvalue))
    result = stats.mannwhitneyu(first, second)
    return Verdict("Wilcoxon rank sum", float(result.statistic), float(result.pvalue))


def _equal_variances(first: Floats, second: Floats) -> bool:
    below = fdtr(len(first) - 1, len(second) - 1, first.var(ddof=1) / second.var(ddof=1))
    return bool(2 * min(below, 1 - below) >= ALPHA)


def overlapping_forecasts(lead: pd.Timedelta, cutoffs: pd.Index) -> int:
    """The most cutoffs within one lead, which is the horizon of the Diebold-Mariano test."""
    ordered = cutoffs.sort_values()
    return int((ordered.searchsorted(ordered + lead) - np.arange(len(ordered))).max(initial=1))


def diebold_mariano(first_loss: Floats, second_loss: Floats, horizon: int) -> Verdict:
    """Two-sided, negative where the first forecast is better.

    Wind errors stay correlated past the horizon, so the variance is Newey and West's over twice
    the horizon, or the cube root of the length if that is more. The small-sample correction is
    Harvey, Leybourne and Newbold's.
    """
    difference = first_loss - second_loss
    difference = difference[~np.isnan(difference)]
    count = len(difference)
    lags = max(2 * horizon, round(count ** (1 / 3)))
    if count <= 2 * lags:
        return Verdict("too few forecasts", math.nan, math.nan)
    centred = difference - difference.mean()
    variance = centred @ centred + 2 * sum(
        (1 - lag / (lags + 1)) * (centred[lag:] @ centred[:-lag]) for lag in range(1, lags + 1)
    )
    if np.abs(difference).max() <= 1e-9 * np.nanmean(first_loss) or variance <= 0:
        return Verdict("Diebold-Mariano", 0.0, 1.0)
    correction = math.sqrt((count + 1 - 2 * horizon + horizon * (horizon - 1) / count) / count)
    statistic = float(correction * difference.mean() * count / math.sqrt(variance))
    return Verdict("Diebold-Mariano", statistic, float(2 * stdtr(count - 1, -abs(statistic))))


def holm_corrected(p_values: Sequence[float]) -> Floats:
    """Holm's correction over the tests that could be made.

    The one in statsmodels runs the garbage collector, which takes longer than a small search.
    """
    corrected = np.array(p_values, dtype=float)
    rising = np.argsort(corrected)[: np.count_nonzero(~np.isnan(corrected))]
    scaled = corrected[rising] * np.arange(len(rising), 0, -1)
    corrected[rising] = np.minimum(np.maximum.accumulate(scaled), 1)
    return corrected
