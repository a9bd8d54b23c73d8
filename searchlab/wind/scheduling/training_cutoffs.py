"""How far apart the cutoffs lie that a weather model learns from.

It learns from every run and every observed target, however seldom forecasts are wanted. The
schedule decides one thing alone: how old the newest run is at a cutoff, and so which leads count.
"""

import math
from collections.abc import Sequence

import numpy as np

from searchlab.wind.data.series import Series

ENOUGH_CASES = 30_000
"""With fewer, more cutoffs are taken, even if their leads will not be used."""


def run_cycle(sites: Sequence[Series]) -> int:
    """The usual steps between runs, and at most a day. Known-ahead columns count as daily, and
    so do hourly runs, which are as fresh at one cutoff as at another."""
    step = sites[0].step.total_seconds()
    gaps = [np.diff(np.unique(runs.issued)) for site in sites for runs in site.runs]
    seconds = min([86400, *(np.median(own) for own in gaps if len(own))])
    return max(1, round((86400 if seconds <= 3600 else seconds) / step))


def learnt_spacing(wanted_every: int, cycle: int, horizons: Sequence[int], targets: int) -> int:
    """The steps between learnt cutoffs, for `targets` observations and runs `cycle` steps apart.

    Example:
        >>> [learnt_spacing(every, 12, range(1, 49), 60_000) for every in (1, 6, 12, 24, 84)]
        [11, 6, 12, 12, 12]
    """
    # The cutoffs meet the runs at ages that lie this many steps apart.
    wanted_ages = math.gcd(wanted_every, cycle)
    possible = [
        (math.gcd(spacing, cycle), spacing)
        for spacing in range(2, cycle + 1)
        if wanted_ages % math.gcd(spacing, cycle) == 0
        and len({horizon % spacing for horizon in horizons}) == spacing  # It reaches every target.
        and targets * len(horizons) >= ENOUGH_CASES * spacing
    ]
    return max(possible, default=(1, 1))[1]
