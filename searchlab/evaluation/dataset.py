"""What a model sees of a series."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from searchlab.arrays import Floats

AHEAD_MARGIN = 4
"""Known-ahead columns may be read this many steps past the target time."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Dataset:
    """Scaled arrays with one row for each origin. A forecast at row t may use rows up to t."""

    observed: Floats
    """The target, NaN where it is missing."""
    values: Floats
    """The target with its gaps filled from the past."""
    covariates: Floats
    ahead: Floats
    """Known-ahead columns; they run past the last origin by the horizon and AHEAD_MARGIN."""
    ahead_levels: tuple[int, ...] = ()
    """The known-ahead columns that are amounts, as opposed to parts of a direction."""
    horizons: tuple[int, ...]
    first_step: int = 0
    """Row 0's time in steps since 1970, so that a row means the same in any cut of the data."""
    steps_per_day: float = 24.0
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

    def by_horizon(self) -> list["Dataset"]:
        """A copy for each horizon, whose `exogenous` holds the weather of that horizon alone."""
        return [replace(self, horizons=(horizon,)) for horizon in self.horizons]

    @cached_property
    def targets(self) -> Floats:
        """What each origin should forecast, a column a horizon; NaN where that is unknown."""
        return futures(self.observed, self.horizons)

    @cached_property
    def exogenous(self) -> Floats:
        """Covariates at the origin, and known-ahead columns at every target time."""
        return np.hstack([self.covariates, self.ahead_at_targets])

    @cached_property
    def ahead_at_targets(self) -> Floats:
        return np.hstack([self.ahead[horizon : horizon + len(self)] for horizon in self.horizons])

    def daily_harmonics(self, count: int, offset: int = 0) -> Floats:
        """Sines and cosines of the time of day, `offset` steps after each origin."""
        steps = self.first_step + offset + np.arange(len(self))
        phase = 2 * np.pi * (steps % self.steps_per_day) / self.steps_per_day
        angles = np.outer(phase, np.arange(1, min(count, self.day // 2) + 1))
        return np.hstack([np.sin(angles), np.cos(angles)])

    def since(self, row: int) -> "Dataset":
        return replace(
            self,
            observed=self.observed[row:],
            values=self.values[row:],
            covariates=self.covariates[row:],
            ahead=self.ahead[row:],
            first_step=self.first_step + row,
        )


def futures(signal: Floats, horizons: tuple[int, ...]) -> Floats:
    padded = np.concatenate([signal, np.full(max(horizons), np.nan)])
    return np.column_stack([padded[horizon : horizon + len(signal)] for horizon in horizons])


def delayed(signal: Floats, steps: int) -> Floats:
    """`signal` as it was `steps` ago; its first row stands in before the start."""
    return signal[np.maximum(np.arange(len(signal)) - steps, 0)]


def lagged(signal: Floats, count: int) -> Floats:
    """Columns holding `signal` now, one step ago, and so on."""
    return np.column_stack([delayed(signal, steps) for steps in range(count)])
