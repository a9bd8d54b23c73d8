"""A table of forecasts for several sites, as one forecast for them all."""

import pandas as pd

from searchlab.wind.data.columns import kind_of
from searchlab.wind.data.fleet import TOTAL, Fleet
from searchlab.wind.data.series import Series
from searchlab.wind.evaluation.encoding import Encoding


def adds_up(own: Encoding | Series) -> bool:
    """Whether the sum of the sites means anything. That of wind speeds does not."""
    return kind_of(own.target, own.unit) != "speed"


def is_portfolio(own: Encoding | Series, *, has_total: bool) -> bool:
    """Whether a fleet's sum is what counts: it has a total, a capacity, or is power."""
    has_capacity = isinstance(own, Encoding) and bool(own.capacity) and adds_up(own)
    return has_total or has_capacity or kind_of(own.target, own.unit) == "power"


def portfolio_of(table: pd.DataFrame, columns: list[str], *, has_total: bool) -> pd.DataFrame:
    """origin, time and these columns: the total's, or else the sums of the sites'.

    A sum is NaN unless every site that is forecast for that time has a value.
    """
    if "site" not in table:
        return table[["origin", "time", *columns]]
    if has_total:
        return table.loc[table["site"] == TOTAL, ["origin", "time", *columns]]
    times = table.groupby(["origin", "time"], dropna=False)[columns]
    return times.sum().where(times.count().eq(times.size(), axis=0)).reset_index()


def has_total(table: pd.DataFrame, fleet: Fleet) -> bool:
    return "site" in table and TOTAL not in fleet.sites and bool((table["site"] == TOTAL).any())
