"""What forecasts would have earned on a day-ahead market, after their imbalances were settled."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from searchlab.exceptions import InputError
from searchlab.support.wording import counted
from searchlab.wind.data.columns import IN_MEGAWATTS
from searchlab.wind.data.fleet import Fleet
from searchlab.wind.data.prices import over_periods
from searchlab.wind.data.weather.runs import seconds_in
from searchlab.wind.issued.portfolio import adds_up, has_total, portfolio_of
from searchlab.wind.notices import Notice

Row = dict[str, Any]

PERFECT = "perfect"


def settled(
    own: pd.DataFrame, others: Mapping[str, pd.DataFrame], prices: pd.DataFrame, fleet: Fleet
) -> tuple[Row, list[Notice]]:
    """The entries `revenue` and `money` of a score. All sellers are settled on the same periods.

    Args:
        own: Issued forecasts beside what was observed, perhaps with a `bid`.
        others: Other providers', by name.
        prices: What `read_prices` gave.
        fleet: The measurements.
    """
    columns = ["observed", "forecast", *own.filter(["bid"]).dropna(axis=1, how="all")]
    sold = _sold(own, columns, fleet).dropna(subset="observed")
    money = over_periods(prices, seconds_in(sold.index.to_series()), fleet.step.total_seconds())
    is_priced, notes = money.notna().all(axis=1).to_numpy(), []
    if len(lacking := sold.index[~is_priced]):
        count = counted(len(lacking), "period")
        text = f"The prices lack {count} from {lacking[0]}. Those were left out of the money."
        notes.append(Notice("prices_absent", text))
    sold, money = sold[is_priced], money[is_priced].set_axis(sold.index[is_priced])
    for name, other in others.items():
        sold[f"{name} " if name in (*columns, PERFECT) else name] = _sold(
            other, ["forecast"], fleet
        )["forecast"]
    for name, count in sold.isna().sum().items():
        text = f"{name} lacks {counted(count, 'period')}, where the forecast was sold in its place."
        notes += [Notice("unscored", text)] * bool(count)
    energy = sold.where(sold.notna(), sold["forecast"], axis=0) * _to_megawatt_hours(fleet)
    made = energy.pop("observed")
    sellers = energy.assign(**{PERFECT: made}).items()
    revenue = pd.DataFrame({name: _revenue(each, made, money) for name, each in sellers})
    by_day = revenue.groupby(pd.DatetimeIndex(revenue.index).strftime("%Y-%m-%d")).sum()
    sums = revenue.sum()
    days = [{"day": day} | _by_seller(row) for day, row in by_day.iterrows()]
    found = {"periods": len(sold), "energy": made.sum(), **_by_seller(sums), "days": days}
    return {
        "revenue": sums.get("bid", sums["forecast"]) if len(sold) else None,
        "money": found,
    }, notes


def _sold(table: pd.DataFrame, columns: list[str], fleet: Fleet) -> pd.DataFrame:
    """The portfolio by time. Each period is sold once: by the first forecast of the day before it,
    or of the nearest earlier day, or else by the first of its own day."""
    table = table if fleet.has_names else table.drop(columns="site")
    local = {name: table[name].dt.tz_localize(None).dt.normalize() for name in ("origin", "time")}
    days = (local["time"] - local["origin"]).dt.days
    table = table.assign(days=days.where(days > 0, np.inf)).sort_values(["days", "origin"])
    # The sites may have been issued at different times, so each is chosen by itself.
    table = table.drop_duplicates(list(table.filter(["site", "time"]))).assign(origin=0)
    rows = portfolio_of(table, columns, has_total=has_total(table, fleet))
    return rows.set_index("time")[columns].sort_index()


def _to_megawatt_hours(fleet: Fleet) -> float:
    """The factor from one of the data's values. Data without a unit counts as MW."""
    unit = fleet.first.unit
    if not adds_up(fleet.first):
        raise InputError(f"--prices needs power or energy, and {fleet.first.target!r} is a speed.")
    hours = 1.0 if unit.endswith("Wh") else fleet.step.total_seconds() / 3600
    return IN_MEGAWATTS.get(unit.removesuffix("h"), 1.0) * hours


def _revenue(sold: pd.Series, made: pd.Series, prices: pd.DataFrame) -> pd.Series:
    surplus = made - sold
    return sold * prices["day_ahead"] + surplus * prices["long"].where(surplus > 0, prices["short"])


def _by_seller(revenue: pd.Series) -> Row:
    costs = revenue[PERFECT] - revenue
    return {"revenue": revenue.to_dict(), "imbalance_cost": costs.to_dict()}
