"""Between what a whole farm would give and what is available of it.

Models learn and forecast the whole farm. Its history is the metered one, scaled up where turbines
were off and left empty where that says too little. Forecasts are limited at the very end.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from searchlab.support.arrays import Floats, Mask
from searchlab.wind.data.capacity import Capacity, capacity_column
from searchlab.wind.data.fleet import TOTAL
from searchlab.wind.data.series import METERED, Series

LEAST_SHARE = 0.15
"""A smaller part of a farm says too little about the whole."""
MARGIN = 0.05
"""Of the farm's size. Output this near a limit is at it, and output farther above it breaks it."""


class Limits(NamedTuple):
    share: Floats
    """Of the whole farm that is running."""
    ceiling: Floats
    """The most that can be delivered; infinite where nothing is stated."""

    def applied(self, values: Floats) -> Floats:
        """To values that have one more axis, such as the point and the quantiles."""
        return np.minimum(values * self.share[..., None], self.ceiling[..., None])


@dataclass(frozen=True, eq=False)
class Availability:
    """How much of a site can produce, according to its outages and its capacity column."""

    series: Series
    size: float
    """The whole farm's capacity, or else its highest output."""
    capacity: Capacity

    @property
    def is_stated(self) -> bool:
        return bool(self.series.outages or capacity_column(self.series, self.capacity))

    def limits(self, times: Floats, cutoffs: Floats) -> Limits:
        """At `times`, as known to forecasts from `cutoffs`. Both are in seconds."""
        series, running, cap = self.series, np.full(times.shape, self.size), np.inf
        if column := capacity_column(series, self.capacity):
            stated = series.frame[column].ffill().fillna(self.size).clip(lower=0).to_numpy(float)
            running = stated[np.maximum(series.seconds.searchsorted(times, "right") - 1, 0)]
        if series.outages:
            running = np.minimum(running, series.outages.lowest(times, cutoffs, of_caps=False))
            cap = series.outages.lowest(times, cutoffs, of_caps=True)  # type: ignore[assignment]
        ceiling = np.minimum(np.where(running == self.size, np.inf, running), cap)
        return Limits(running / self.size, ceiling)

    def whole_farm(self, learnt_until: float, has_weather: bool) -> Series:
        """The series with that as its target.

        A row after the training period is corrected only for what had been announced by its own
        time. So it is the same at every origin, and a live forecast equals a backtest's.
        """
        if not self.is_stated:
            return self.series
        times, metered = self.series.seconds, self.series.metered.to_numpy(float)
        share, ceiling = self.limits(times, np.maximum(times, learnt_until))
        whole = metered / np.where(share >= LEAST_SHARE, share, np.nan)
        whole = np.where(share < 1, np.minimum(whole, self.size), whole)
        is_capped = ceiling < (share - 1e-9) * self.size
        if not has_weather:
            # Its history is all that such a model has. One with weather does better without the
            # values below the cap too, since they would show only its forecasts that were too high.
            is_capped &= metered > ceiling - MARGIN * self.size
            # Output that rose to a cap is nearer the truth than the value from before the rise,
            # which would otherwise fill the gap. So it is forecast from, though not learnt from.
            before = pd.Series(whole).mask(is_capped).ffill().to_numpy()
            is_capped &= ~((whole > before) & (times > learnt_until))
        whole[is_capped] = np.nan
        whole = np.where(metered > ceiling + MARGIN * self.size, metered, whole)
        frame = self.series.frame.assign(**{METERED: metered, self.series.target: whole})
        return replace(self.series, frame=frame)

    def is_exceeded(self) -> Mask:
        """Flags the rows at which more was metered than was stated to be available."""
        times = self.series.seconds
        highest = self.limits(times, times).ceiling + MARGIN * self.size
        return np.asarray(self.series.metered.to_numpy(float) > highest)


def limited(values: dict[str, Floats], limits: dict[str, Limits]) -> dict[str, Floats]:
    """Forecasts within their sites' `limits`. A total falls by as much as its sites do together."""
    if not limits:
        return values
    sites = {name: own.applied(values[name]) for name, own in limits.items()}
    if TOTAL in values.keys() - limits.keys():
        before, after = (np.sum([own[n] for n in limits], axis=0) for own in (values, sites))
        total = values[TOTAL] * np.divide(after, before, np.ones_like(after), where=before > 0)
        total[..., 0], total[..., 1:] = after[..., 0], np.sort(total[..., 1:])
        highest = np.sum([own.ceiling for own in limits.values()], axis=0)
        sites[TOTAL] = np.minimum(total, highest[..., None])
    return sites
