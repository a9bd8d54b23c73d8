"""Weather as it was known at each origin.

What is known changes only when a run arrives. So the table has one block of rows for each arrival,
holding the forecasts then known for every step that the origins up to the next arrival can read.
An origin finds a later step by adding to its own row, and cannot reach another block.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pandas as pd

from searchlab.arrays import Floats, Ints, Mask
from searchlab.data.weather import WeatherRuns
from searchlab.evaluation.channels import Channel, channels_of
from searchlab.evaluation.dataset import AHEAD_MARGIN, BEHIND_MARGIN

OF_OLDER_RUNS = " in older runs"
LONGEST_INTERPOLATION = 6 * 3600
"""Seconds. A longer hole in a run is not bridged, unless that is the run's own step."""


@dataclass(frozen=True, eq=False)
class WeatherTable:
    providers: list[list[Channel]]
    """For each: the newest run's channels, the mean of older runs', and the newest run's lead."""
    steps: Ints
    """The step of the grid that each row is for."""
    blocks: Ints
    origin_rows: Ints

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
        frame = frame.groupby(self.blocks).ffill(limit=AHEAD_MARGIN)
        frame = frame.groupby(self.blocks).bfill(limit=BEHIND_MARGIN)
        return np.where(frame.isna(), means, frame).T


def weather_table(
    providers: Sequence[tuple[WeatherRuns, Sequence[str]]],
    start: float,
    step: float,
    origins: int,
    horizon: int,
) -> WeatherTable:
    """For `origins` steps of `step` seconds from `start`, each provider with its chosen columns."""
    arrivals = np.concatenate([_first_origin(runs.arrived, start, step) for runs, _ in providers])
    edges = np.unique(np.r_[0, np.clip(arrivals, 0, origins), origins])
    spans = [(a - BEHIND_MARGIN, b + horizon + AHEAD_MARGIN) for a, b in pairwise(edges.tolist())]
    steps = np.concatenate([np.arange(*span) for span in spans])
    lengths = np.diff(spans).ravel()
    shifts = np.cumsum(lengths) - lengths + BEHIND_MARGIN - edges[:-1]
    return WeatherTable(
        [_as_known(runs, columns, start, step, spans) for runs, columns in providers],
        steps,
        np.repeat(np.arange(len(spans)), lengths),
        np.arange(origins) + np.repeat(shifts, np.diff(edges)),
    )


def _first_origin(arrived: Floats, start: float, step: float) -> Ints:
    """The first origin at which each run is known. The instant of arrival counts."""
    return np.ceil((arrived - start) / step - 1e-9).astype(np.int64)


def _as_known(
    runs: WeatherRuns,
    columns: Sequence[str],
    start: float,
    step: float,
    spans: Sequence[tuple[int, int]],
) -> list[Channel]:
    """Walks through the blocks in order, taking in each run as it arrives."""
    channels = channels_of(runs.values, columns)
    values = np.column_stack([channel.values for channel in channels])
    first, size = spans[0][0], spans[-1][1] - spans[0][0]
    newest, total = np.full((size, len(channels) + 1), np.nan), np.zeros((size, len(channels)))
    count = np.zeros((size, 1))
    arriving = _on_grid(runs, values, start, step, spans[0][0], spans[-1][1])
    run, blocks = next(arriving, None), []
    for low, high in spans:
        while run is not None and run[0] <= low + BEHIND_MARGIN:
            rows, forecasts = run[1] - first, run[2]
            newest[rows] = forecasts
            total[rows] += forecasts[:, :-1]
            count[rows] += 1
            run = next(arriving, None)
        own = slice(low - first, high - first)
        blocks.append(np.hstack([newest[own], total[own], count[own]]))
    latest, lead, sums, counts = np.hsplit(
        np.vstack(blocks), np.cumsum([len(channels), 1, len(channels)])
    )
    older = np.where(counts > 1, (sums - latest) / np.maximum(counts - 1, 1), latest)
    return [
        *(each._replace(values=own) for each, own in zip(channels, latest.T, strict=True)),
        *(
            Channel(each.name + OF_OLDER_RUNS, own, each.is_level)
            for each, own in zip(channels, older.T, strict=True)
        ),
        Channel("the run's lead", lead.ravel(), False),
    ]


def _on_grid(
    runs: WeatherRuns, values: Floats, start: float, step: float, low: int, high: int
) -> Iterator[tuple[int, Ints, Floats]]:
    """Each run's first origin, the steps from `low` to `high` that it covers, and its values
    there, with its lead in hours as the last column. It is interpolated within itself alone."""
    whole = np.flatnonzero(~np.isnan(values).any(axis=1))
    for rows in np.split(whole, np.flatnonzero(np.diff(runs.issued[whole])) + 1):
        if not len(rows):
            continue
        issued, places = runs.issued[rows[0]], np.round((runs.valid[rows] - start) / step, 9)
        steps = np.arange(max(np.ceil(places[0]), low), min(places[-1] // 1 + 1, high)).astype(int)
        if not len(steps):
            continue
        after = places.searchsorted(steps)
        before = np.where(places[after] == steps, after, after - 1)
        hole, own = places[after] - places[before], values[rows]
        share = ((steps - places[before]) / np.where(hole > 0, hole, 1))[:, None]
        leads = (start + steps * step - issued) / 3600
        forecasts = np.column_stack([own[before] + share * (own[after] - own[before]), leads])
        kept = hole * step <= LONGEST_INTERPOLATION
        if not kept.all():
            kept |= hole <= np.median(np.diff(places))
        yield int(_first_origin(issued + runs.delay, start, step)), steps[kept], forecasts[kept]
