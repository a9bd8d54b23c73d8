"""Weather as it was known at each cutoff.

What is known changes only when a run arrives. So the table has one block of rows for each arrival,
holding the forecasts then known for every step that the cutoffs up to the next arrival can read.
A cutoff finds a later step by adding to its own row, and cannot reach another block.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from searchlab.support.arrays import Floats, Ints, Mask
from searchlab.wind.data.weather.runs import WeatherRuns
from searchlab.wind.evaluation.channels import Channel
from searchlab.wind.evaluation.dataset import AHEAD_HOURS, BEHIND_HOURS

OF_OLDER_RUNS = " in older runs"
LONGEST_INTERPOLATION = 6 * 3600
"""Seconds. A longer hole in a run is not bridged, unless that is the run's own step."""


class Grid(NamedTuple):
    """The cutoffs that a table is for."""

    start: float
    step: float
    """Both in seconds."""
    cutoffs: int
    horizon: int
    hour: int = 1

    def first_cutoff(self, arrived: Floats) -> Ints:
        """The first cutoff at which each run is known. The instant of arrival counts."""
        return np.ceil((arrived - self.start) / self.step - 1e-9).astype(np.int64)


class Provider(NamedTuple):
    runs: WeatherRuns
    channels: list[Channel]
    """Row for row with the runs."""
    main: int | None = None
    """The place of the channel without which a time is not covered. None needs them all."""


@dataclass(frozen=True, eq=False)
class WeatherTable:
    providers: list[list[Channel]]
    """For each: the newest run's channels, any means of older runs', and the newest run's lead."""
    steps: Ints
    """The step of the grid that each row is for."""
    blocks: Ints
    cutoff_rows: Ints
    hour: int

    @property
    def channels(self) -> list[Channel]:
        if len(self.providers) == 1:
            return self.providers[0]
        return [
            channel._replace(name=f"{channel.name} (provider {number})")
            for number, channels in enumerate(self.providers, start=1)
            for channel in channels
        ]

    @property
    def covered_by_provider(self) -> Mask:
        return np.array([~np.isnan(channels[-1].values) for channels in self.providers])

    @property
    def covered(self) -> Mask:
        return np.asarray(self.covered_by_provider.any(axis=0))

    def without_gaps(self, means: Sequence[float]) -> Floats:
        """A row a channel. A gap takes the value of another provider with the same columns, or
        else a nearby step's in the same block, or else the channel's mean."""
        tables = [np.column_stack([each.values for each in own]) for own in self.providers]
        names = [[each.name for each in own] for own in self.providers]
        completed = []
        for table, own in zip(tables, names, strict=True):
            for other in (t for t, theirs in zip(tables, names, strict=True) if theirs == own):
                table = np.where(np.isnan(table), other, table)
            completed.append(table)
        frame = pd.DataFrame(np.hstack(completed))
        frame = frame.groupby(self.blocks).ffill(limit=AHEAD_HOURS * self.hour)
        frame = frame.groupby(self.blocks).bfill(limit=BEHIND_HOURS * self.hour)
        return np.where(frame.isna(), means, frame).T


def weather_table(
    providers: Sequence[Provider], grid: Grid, older_runs: bool = True
) -> WeatherTable:
    arrivals = np.concatenate([grid.first_cutoff(each.runs.arrived) for each in providers])
    edges = np.unique(np.r_[0, np.clip(arrivals, 0, grid.cutoffs), grid.cutoffs])
    behind, ahead = BEHIND_HOURS * grid.hour, grid.horizon + AHEAD_HOURS * grid.hour
    lengths = behind + np.diff(edges) + ahead
    blocks, steps = _ranges(edges[:-1] - behind, lengths)
    shifts = np.cumsum(lengths) - lengths + behind - edges[:-1]
    return WeatherTable(
        [_as_known(own, grid, steps, edges[blocks], older_runs) for own in providers],
        steps,
        blocks,
        np.arange(grid.cutoffs) + np.repeat(shifts, np.diff(edges)),
        grid.hour,
    )


def _ranges(starts: Ints, lengths: Ints) -> tuple[Ints, Ints]:
    """Ranges of whole numbers, end to end: the place of each number's range, and the number."""
    owners = np.repeat(np.arange(len(starts)), lengths)
    return owners, np.arange(len(owners)) + (starts - np.cumsum(lengths) + lengths)[owners]


def _as_known(
    provider: Provider, grid: Grid, steps: Ints, cutoffs: Ints, older: bool
) -> list[Channel]:
    """The channels for each of `steps`, from the runs known at the matching one of `cutoffs`.

    Each channel comes from the newest run that has it, so a gap in one column spares the others.
    """
    runs, channels, main = provider
    values = np.column_stack([channel.values for channel in channels])
    alike: dict[bytes, list[int]] = {}
    for place, gaps in enumerate(np.isnan(values).T):
        alike.setdefault(gaps.tobytes(), []).append(place)
    newest, earlier, ages = np.empty((3, len(steps), len(channels)))
    for own in alike.values():
        newest[:, own], earlier[:, own], lead = _newest_and_older(
            runs, values[:, own], grid, steps, cutoffs
        )
        ages[:, own] = lead[:, None]
    leads = ages.max(axis=1) if main is None else ages[:, main]
    return [
        *(each._replace(values=own) for each, own in zip(channels, newest.T, strict=True)),
        *(
            Channel(each.name + OF_OLDER_RUNS, own, each.is_level)
            for each, own in zip(channels, earlier.T, strict=True)
            if older
        ),
        Channel("the run's lead", leads, False),
    ]


def _newest_and_older(
    runs: WeatherRuns, values: Floats, grid: Grid, steps: Ints, cutoffs: Ints
) -> tuple[Floats, Floats, Floats]:
    """The newest run's values, the mean of the older runs' or else the newest again, and the
    newest run's lead in hours. All are NaN where no run was known."""
    issued, own_steps, forecasts = _on_grid(runs, values, grid, steps[0], steps[-1])
    if not len(issued):
        nothing = np.full((len(steps), values.shape[1]), np.nan)
        return nothing, nothing, nothing[:, 0]
    order = np.argsort(own_steps, kind="stable")
    issued, own_steps, forecasts = issued[order], own_steps[order], forecasts[order]
    arrived = runs.arrived[runs.issued.searchsorted(issued)]
    known_from = np.clip(grid.first_cutoff(arrived), 0, grid.cutoffs)
    # One number orders the forecasts by step and then by arrival.
    width = grid.cutoffs + 1
    found = (own_steps * width + known_from).searchsorted(steps * width + cutoffs, "right") - 1
    is_known = (found >= 0) & (own_steps[found] == steps)
    newest = np.where(is_known[:, None], forecasts[found], np.nan)
    sums = pd.DataFrame(forecasts).groupby(own_steps).cumsum().to_numpy()[found]
    count = (found - own_steps.searchsorted(steps))[:, None]
    older = np.where(count > 0, (sums - newest) / np.maximum(count, 1), newest)
    leads = (grid.start + steps * grid.step - issued[found]) / 3600
    return newest, older, np.where(is_known, leads, np.nan)


def _on_grid(
    runs: WeatherRuns, values: Floats, grid: Grid, first: int, last: int
) -> tuple[Floats, Ints, Floats]:
    """For each run and each step from `first` to `last` that it covers: its issue time, the step
    and its values there. A run is interpolated within itself alone."""
    whole = ~np.isnan(values).any(axis=1)
    issued, values = runs.issued[whole], values[whole]
    places = np.round((runs.valid[whole] - grid.start) / grid.step, 9)
    # Each row gives the steps from its own time up to the next row's.
    holes = np.where(np.diff(issued, append=np.inf) == 0, np.diff(places, append=0), np.nan)
    is_bridged = holes * grid.step <= LONGEST_INTERPOLATION
    is_bridged |= holes <= pd.Series(holes).groupby(issued).transform("median").to_numpy()
    stops = np.where(is_bridged, np.ceil(np.roll(places, -1)), places // 1 + 1)
    starts = np.maximum(np.ceil(places), first).astype(np.int64)
    rows, steps = _ranges(starts, np.maximum(np.minimum(stops, last + 1) - starts, 0).astype(int))
    share = np.nan_to_num((steps - places[rows]) / holes[rows])[:, None]
    following = values[np.minimum(rows + 1, len(values) - 1)]
    return issued[rows], steps, values[rows] + share * (following - values[rows])
