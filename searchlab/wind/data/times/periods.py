"""Times given as a date and the number of a period in that local day, as markets settle them."""

import numpy as np
import pandas as pd

from searchlab.exceptions import InputError
from searchlab.support.arrays import Floats
from searchlab.wind.data.columns import words
from searchlab.wind.data.times.clock import in_zone, to_times, to_utc, zone_named
from searchlab.wind.data.times.dates import DAY, Stamps

LENGTHS = (3600, 1800, 900, 300)
LONGEST_DAY = DAY + 3600
MONTHS_OF_CLOCK_CHANGES = (3, 4, 9, 10, 11)


def period_starts(days: Stamps, periods: Floats, name: str, zone: str | None) -> Stamps:
    """Period 1 begins at midnight, and the others follow it without regard to the clock."""
    is_british = "settlement" in words(name) or words(name) == "sp"
    highest = np.nanmax(periods, where=~np.isnan(days.seconds), initial=0)
    length = next((n for n in LENGTHS[is_british:] if highest * n <= LONGEST_DAY), None)
    if length is None:
        raise InputError(
            f"{name!r} runs up to {highest:g}, which is no period of a day. Give --time."
        )
    elapsed = (periods - 1) * length
    if zone:
        known = ~np.isnan(days.seconds + elapsed)
        midnights = days.seconds[known]
        utc = to_utc(midnights, zone_named(zone), np.zeros(len(midnights), bool))
        # Where the clocks skip midnight, the day begins at one.
        utc = np.where(
            np.isnan(utc), to_utc(midnights + 3600, zone_named(zone), midnights < 0), utc
        )
        local = in_zone(Stamps(utc + elapsed[known], np.zeros(len(utc))), zone)
        seconds, offsets = np.full((2, len(periods)), np.nan)
        seconds[known], offsets[known] = local.seconds, local.offsets
        return Stamps(seconds, offsets, local.zone, days.order)
    lengths = pd.Series(elapsed + length).groupby(days.seconds).max()
    dates = to_times(lengths.index.to_numpy())
    may_change = (dates.day_of_week == 6) & dates.month.isin(MONTHS_OF_CLOCK_CHANGES)
    is_odd = (lengths > DAY) | ((lengths == DAY - 3600) & may_change & (dates < dates.max()))
    if is_odd.any():
        example = "Europe/London" if is_british else "Europe/Madrid"
        raise InputError(
            f"{dates[is_odd][0]:%Y-%m-%d} has {lengths[is_odd].iloc[0] / length:g} periods, as "
            f"when the clocks change. Name the zone, as in --timezone {example}."
        )
    return Stamps(days.seconds + elapsed, order=days.order)
