"""What a model sees of one site."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from searchlab.support.arrays import Floats, Ints, Mask
from searchlab.wind.data.filling import filled

AHEAD_HOURS = 4
"""Weather may be read this long past the target time."""
BEHIND_HOURS = 8
"""And this long before the cutoff."""
FEWEST_WITH_RUNS = 100
"""With fewer cutoffs that have a weather run, the others are learnt from as well."""


@dataclass(frozen=True)
class LearntCutoffs:
    """The evenly spaced cutoffs that a model learns from, and whose past errors it reads."""

    every: int = 1
    anchor: int = 0
    """One of them, in steps since 1970."""
    is_format_2: bool = False
    """Models of that format read errors by single horizon, and where there was no weather too."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Dataset:
    """One site's scaled arrays, with a row for each cutoff. A forecast at row t may use rows to t.

    A family gets one in `fit` and `predict`. It reads `values` (the target, gaps filled),
    `observed` (gaps left as NaN), `covariates`, `weather_at(offset)` and `targets`.

    Example:
        >>> ramp = np.arange(4.0)
        >>> none = np.empty((4, 0))
        >>> data = Dataset(observed=ramp, values=ramp, covariates=none, ahead=none, horizons=(2,))
        >>> data.targets.T
        array([[ 2.,  3., nan, nan]])
    """

    observed: Floats
    """The target, NaN where it is missing."""
    values: Floats
    """The target with its gaps filled from the past."""
    covariates: Floats
    ahead: Floats
    """The table of weather, without gaps. Read it through `weather_at`."""
    ahead_levels: tuple[int, ...] = ()
    """The weather's columns that are amounts, as opposed to parts of a direction."""
    ahead_spreads: tuple[int, ...] = ()
    """Those that are an ensemble's spread in the newest run."""
    ahead_rows: Ints | None = None
    """With weather runs, the row of `ahead` that holds each cutoff's own time as known then.
    Without them, `ahead` has one row a step."""
    ahead_covered: Mask | None = None
    """With weather runs, the rows of `ahead` for which a run had arrived."""
    covariate_gaps: Floats | None = None
    """The share of the covariates that had to be filled, in each row."""
    neighbours: Floats | None = None
    """In a fleet, how far the most useful other sites are from their usual values: a column each,
    best first."""
    withheld: Floats | None = None
    """The target, where it is for fitting alone. `observed` is then empty."""
    horizons: tuple[int, ...]
    first_step: int = 0
    """Row 0's time in steps since 1970, so that a row means the same in any cut of the data."""
    steps_per_day: float = 24.0
    hour: int = 1
    """The steps in an hour, and at least one. Windows of inputs are counted in these."""
    learnt: LearntCutoffs = LearntCutoffs()
    published: bool = False
    """Use the papers' literal recipes, which see the future."""

    def __len__(self) -> int:
        return len(self.values)

    @property
    def day(self) -> int:
        """Steps in a day; 1 for daily data or coarser."""
        return max(1, round(self.steps_per_day))

    @property
    def has_weather(self) -> bool:
        return self.ahead.shape[1] > 0

    @property
    def measured(self) -> Floats:
        """The target as it was measured, whether or not forecasts may read it."""
        return self.observed if self.withheld is None else self.withheld

    @property
    def origins(self) -> Ints:
        """The released name of `cutoffs`."""
        return self.cutoffs

    @cached_property
    def cutoffs(self) -> Ints:
        """The rows of the learnt cutoffs."""
        first = (self.learnt.anchor - self.first_step) % self.learnt.every
        return np.arange(first, len(self), self.learnt.every)

    def cutoffs_before(self, wanted: Ints, reach: int) -> Ints:
        """The wanted cutoffs, with the learnt ones among them and up to `reach` steps before."""
        is_read = (self.cutoffs >= wanted[0] - reach) & (self.cutoffs < wanted[-1])
        return np.union1d(self.cutoffs[is_read], wanted)

    def by_horizon(self) -> list["Dataset"]:
        """A copy for each horizon, whose `exogenous` holds the weather of that horizon alone."""
        return [replace(self, horizons=(horizon,)) for horizon in self.horizons]

    @cached_property
    def targets(self) -> Floats:
        """What each cutoff should forecast, a column a horizon; NaN where that is unknown.

        It is NaN too where the weather is missing: at cutoffs without any run, and at horizons
        that the runs usually cover.
        """
        targets = futures(self.measured, self.horizons)
        if self.ahead_covered is not None:
            has_run = self.covered.any(axis=1) | self.ahead_covered[self.weather_rows]
            if has_run.sum() >= FEWEST_WITH_RUNS:
                targets[~has_run] = np.nan
            known, covered = ~np.isnan(targets[self.cutoffs]), self.covered[self.cutoffs]
            usually_covered = 2 * (known & covered).sum(axis=0) > known.sum(axis=0)
            targets[~self.covered & usually_covered] = np.nan
        return targets

    @cached_property
    def covered(self) -> Mask:
        """By cutoff and horizon, whether any weather run covered the target time."""
        if self.ahead_covered is None:
            return np.ones((len(self), len(self.horizons)), bool)
        return self.ahead_covered[self.weather_rows[:, None] + self.horizons]

    @cached_property
    def weather_rows(self) -> Ints:
        return np.arange(len(self)) if self.ahead_rows is None else self.ahead_rows

    def weather_at(self, offset: int) -> Floats:
        """The weather `offset` steps after each cutoff, as it was known at that cutoff."""
        return self.ahead[np.maximum(self.weather_rows + offset, 0)]

    @cached_property
    def smoothed_weather(self) -> Floats:
        """Each row of `ahead` averaged with those an hour before and after it."""
        rows = np.arange(len(self.ahead)) + self.hour * np.array([[-1], [0], [1]])
        return self.ahead.take(rows, axis=0, mode="clip").mean(axis=0)

    def main_wind(self, weather: Floats, targets: Floats) -> int:
        """The channel among `ahead_levels` that rises most surely with the targets of its rows."""
        levels = weather[:, list(self.ahead_levels)]
        centred = levels - levels.mean(axis=0)
        strength = centred.T @ targets / (np.linalg.norm(centred, axis=0) + 1e-12)
        return self.ahead_levels[int(strength.argmax())]

    @cached_property
    def exogenous(self) -> Floats:
        """Covariates at the cutoff, and the weather at every target time."""
        return np.hstack([self.covariates, self.ahead_at_targets])

    @cached_property
    def ahead_at_targets(self) -> Floats:
        return np.hstack([self.weather_at(horizon) for horizon in self.horizons])

    def daily_harmonics(self, count: int, offset: int = 0) -> Floats:
        """Sines and cosines of the time of day, `offset` steps after each cutoff."""
        # Where a day is a whole number of steps, the first day's rows serve for all.
        period = self.day if self.steps_per_day == self.day else len(self)
        steps = self.first_step + offset + np.arange(period)
        phase = 2 * np.pi * (steps % self.steps_per_day) / self.steps_per_day
        angles = np.outer(phase, np.arange(1, min(count, self.day // 2) + 1))
        waves = np.hstack([np.sin(angles), np.cos(angles)])
        return np.tile(waves, (-(-len(self) // max(period, 1)), 1))[: len(self)]

    def since(self, row: int) -> "Dataset":
        """The same data, had its history begun at `row`."""
        return self.take(np.arange(row, len(self)))

    def take(self, rows: Ints) -> "Dataset":
        """These rows in this order, as if they were successive steps from the first of them."""
        by_row = {name: getattr(self, name) for name in BY_ROW}
        taken = {name: values[rows] for name, values in by_row.items() if values is not None}
        if self.ahead_rows is None:
            beyond = np.arange(rows[-1] + 1, len(self.ahead))
            taken["ahead"] = self.ahead[np.concatenate([rows, beyond])]
        return replace(self, first_step=self.first_step + int(rows[0]), **taken)

    def with_gaps(self, in_target: Mask, in_covariates: Mask) -> "Dataset":
        """The same data, had these rows been missing."""

        def refilled(values: Floats, gaps: Mask) -> Floats:
            return filled(np.where(gaps, np.nan, values), "last", self.steps_per_day, values[0])

        covariates = self.covariates.copy()
        for column in covariates.T:
            column[:] = refilled(column, in_covariates)
        gaps = self.covariate_gaps
        return replace(
            self,
            observed=np.where(in_target, np.nan, self.observed),
            values=refilled(self.values, in_target),
            covariates=covariates,
            covariate_gaps=None if gaps is None else np.maximum(gaps, in_covariates),
        )


BY_ROW = (
    *("observed", "values", "covariates", "ahead_rows"),
    *("covariate_gaps", "neighbours", "withheld"),
)
"""The fields of a Dataset that have a row for each cutoff."""


def futures(signal: Floats, horizons: tuple[int, ...]) -> Floats:
    padded = np.concatenate([signal, np.full(max(horizons), np.nan)])
    return np.column_stack([padded[horizon : horizon + len(signal)] for horizon in horizons])


def delayed(signal: Floats, steps: int) -> Floats:
    """`signal` as it was `steps` ago; its first row stands in before the start."""
    return signal[np.maximum(np.arange(len(signal)) - steps, 0)]


def lagged(signal: Floats, count: int) -> Floats:
    """Columns holding a signal now, one step ago, and so on.

    Args:
        signal: One value, or one row of values, for each step.
        count: How many lags, the present one included. The first row stands in before the start.

    Example:
        >>> lagged(np.array([1, 2, 3]), 2).tolist()
        [[1, 1], [2, 1], [3, 2]]
    """
    return np.column_stack([delayed(signal, steps) for steps in range(count)])
