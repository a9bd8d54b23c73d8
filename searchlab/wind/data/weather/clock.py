"""The times of weather runs, on the same clock as the measurements."""

import numpy as np
import pandas as pd

from searchlab.exceptions import InputError
from searchlab.support.arrays import Floats, Mask
from searchlab.wind.data.fleet import Fleet
from searchlab.wind.data.formats.table import Table
from searchlab.wind.data.options import ReadOptions
from searchlab.wind.data.times.clock import fixed_zone, offset_in_name, to_times, to_utc, zone_named
from searchlab.wind.data.times.dates import parse_stamps
from searchlab.wind.notices import Notice


class WeatherClock:
    """Reads one file's times. Those without an offset are in --weather-timezone, or at the offset
    that the file states, or in UTC if it is NetCDF, or else on the clock of the data."""

    def __init__(self, table: Table, fleet: Fleet) -> None:
        self._fleet = fleet
        is_utc = table.layout.get("format") == "NetCDF" and fleet.index.tz is not None
        self._zone = fleet.options.weather_timezone or ("UTC" if is_utc else None)
        self._table = table
        self.assumed: str | None = None
        """The zone that was taken for want of a stated one."""

    def seconds(self, column: pd.Series, is_repeat: Mask) -> Floats:
        """In UTC if the data's times have a zone. `is_repeat` marks an autumn hour's second run."""
        fleet = self._fleet
        codes, distinct = pd.factorize(column, use_na_sentinel=False)
        order = ReadOptions(date_order=fleet.options.date_order)
        stamps = parse_stamps(pd.Series(distinct, name=column.name), order)
        if (unread := np.isnan(stamps.seconds)).any():
            cell = "an empty cell" if pd.isna(distinct[unread][0]) else repr(distinct[unread][0])
            raise InputError(f"{column.name!r} holds {cell}, which is not a time.")
        stated = None if fleet.options.weather_timezone else self._table.utc_offset
        if fleet.has_known_clock and stated is None and not fleet.options.weather_timezone:
            stated = offset_in_name(column.name)
        if not fleet.has_known_clock:
            if stated is not None:
                text = (
                    f"Its times are in {fixed_zone(stated)}, and the data's were taken to be "
                    "so too. Name the data's zone with --timezone."
                )
                self._table.warnings.append(Notice("times_assumed", text))
            if stamps.offsets is not None or self._zone:
                raise InputError(
                    "The weather's times have a zone, and the data's have none. Name the data's "
                    "with --timezone."
                )
            return np.asarray(stamps.seconds[codes])
        if stamps.offsets is not None:
            return np.asarray(stamps.seconds - stamps.offsets)[codes]
        if stated is not None:
            return np.asarray(stamps.seconds - stated)[codes]
        zone = self._zone or (fleet.options.timezone if fleet.index.tz else "UTC")
        if not zone:
            raise InputError(
                "The data's times have an offset from UTC, and the weather's have none. Name its "
                "zone with --weather-timezone, which is UTC for most providers."
            )
        self.assumed = None if self._zone or not fleet.index.tz else zone
        utc = to_utc(stamps.seconds[codes], zone_named(zone), is_repeat)
        if np.isnan(utc).any():
            raise InputError(
                f"{to_times(stamps.seconds[codes][np.isnan(utc)])[0]} does not exist in {zone}, "
                "where the clocks went forward. For runs in UTC, give --weather-timezone UTC."
            )
        return utc
