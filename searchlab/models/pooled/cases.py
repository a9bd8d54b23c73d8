"""Cases, each a site, an origin and a horizon: the rows that pooled models learn from."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from searchlab.arrays import Floats, Ints, Mask
from searchlab.evaluation.fleet_data import FleetData
from searchlab.evaluation.validation import thinned
from searchlab.exceptions import CandidateError
from searchlab.models.pooled.curtailment import curtailed_targets

FEWEST_SAMPLED, MOST_CASES = 30_000, 150_000
CASES_A_TARGET = 1.5
"""Each observation is the target of many cases, which mostly repeat one another. So they are
sampled down to this many, within those bounds, which limits a fit's time and memory."""
FEWEST_SPACED_CASES = 5000
CASES_AT_ONCE = 50_000


class Cases(NamedTuple):
    """The cases of one site."""

    site: int
    rows: Ints
    columns: Ints
    """Each one's place among the horizons."""

    def of(self, by_origin_and_horizon: Floats) -> Floats:
        return by_origin_and_horizon[self.rows, self.columns]


def training_cases(data: FleetData, rows: Mask, *, may_add_origins: bool = True) -> list[Cases]:
    """The cases at `rows` whose target is known and not curtailed.

    They are at the origins from which forecasts are wanted, unless those are too few.
    """
    spaced = np.zeros(len(data), bool)
    spaced[data.origins] = True
    if (rows & spaced).sum() * len(data.horizons) >= FEWEST_SPACED_CASES or not may_add_origins:
        origins = rows & spaced
    else:
        origins = rows
    wanted = np.clip(CASES_A_TARGET * rows.sum(), FEWEST_SAMPLED, MOST_CASES)
    share = min(1.0, wanted / max(1, origins.sum() * len(data.horizons)))
    cases = []
    for index, (site, own) in enumerate(zip(data.sites, rows, strict=True)):
        usable = ~np.isnan(site.targets) & ~curtailed_targets(site, own)
        places = np.flatnonzero(usable & origins[index, :, None])
        places = thinned(places, int(np.ceil(share * len(places))))
        cases.append(Cases(index, *np.divmod(places, len(data.horizons))))
    if not any(len(each.rows) for each in cases):
        raise CandidateError("it has no target to learn from")
    return cases


def every_case(data: FleetData, site: int, origins: Ints) -> Iterator[Cases]:
    """All horizons of these origins, in order, a bounded number at a time."""
    count = len(data.horizons)
    for some in np.array_split(origins, 1 + len(origins) * count // CASES_AT_ONCE):
        yield Cases(site, some.repeat(count), np.tile(np.arange(count), len(some)))


def time_of_day(data: FleetData, cases: Cases) -> list[Floats]:
    """The sine and cosine of each target's time of day."""
    site = data.sites[cases.site]
    steps = site.first_step + cases.rows + np.array(data.horizons)[cases.columns]
    angle = 2 * np.pi * (steps % site.steps_per_day) / site.steps_per_day
    return [np.sin(angle), np.cos(angle)]
