"""Cases, each a site, a cutoff and a horizon: the rows that pooled models learn from."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from searchlab.exceptions import CandidateError
from searchlab.support.arrays import Floats, Ints, Mask
from searchlab.wind.evaluation.fleet_data import FleetData
from searchlab.wind.evaluation.validation import thinned
from searchlab.wind.models.pooled.curtailment import curtailed_targets

FEWEST_SAMPLED, MOST_CASES = 30_000, 150_000
CASES_A_TARGET = 1.25
"""Each observation is the target of many cases, which mostly repeat one another. So they are
sampled down to this many, within those bounds, which limits a fit's time and memory."""
CASES_AT_ONCE = 4000
"""Their inputs fit in the processor's cache."""


class Cases(NamedTuple):
    """The cases of one site."""

    site: int
    rows: Ints
    columns: Ints
    """Each one's place among the horizons."""

    def of(self, by_cutoff_and_horizon: Floats) -> Floats:
        return by_cutoff_and_horizon[self.rows, self.columns]


def training_cases(data: FleetData, rows: Mask) -> list[Cases]:
    """The cases at the learnt cutoffs among `rows`, whose target is known and not curtailed."""
    cutoffs = [data.cutoffs[own[data.cutoffs]] for own in rows]
    usable = [
        np.flatnonzero(~np.isnan(site.targets[own]) & ~curtailed_targets(site, learnt, own))
        for site, learnt, own in zip(data.sites, rows, cutoffs, strict=True)
    ]
    wanted = np.clip(CASES_A_TARGET * rows.sum(), FEWEST_SAMPLED, MOST_CASES)
    share = min(1.0, wanted / max(1, sum(map(len, cutoffs)) * len(data.horizons)))
    cases = []
    for site, (own, places) in enumerate(zip(cutoffs, usable, strict=True)):
        sampled = thinned(places, int(np.ceil(share * len(places))))
        which, columns = np.divmod(sampled, len(data.horizons))
        cases.append(Cases(site, own[which], columns))
    if not any(len(each.rows) for each in cases):
        raise CandidateError("it has no target to learn from")
    return cases


def every_case(data: FleetData, site: int, cutoffs: Ints) -> Iterator[Cases]:
    """All horizons of these cutoffs, in order, a bounded number at a time."""
    count = len(data.horizons)
    for some in np.array_split(cutoffs, 1 + len(cutoffs) * count // CASES_AT_ONCE):
        yield Cases(site, some.repeat(count), np.tile(np.arange(count), len(some)))


def time_of_day(data: FleetData, cases: Cases) -> list[Floats]:
    """The sine and cosine of each target's time of day."""
    site = data.sites[cases.site]
    steps = site.first_step + cases.rows + np.array(data.horizons)[cases.columns]
    angle = 2 * np.pi * (steps % site.steps_per_day) / site.steps_per_day
    return [np.sin(angle), np.cos(angle)]
