"""Step 6 of a forecast: the table that a user gets, on the market's terms."""

from collections.abc import Sequence

import pandas as pd

from searchlab.wind.data.columns import QUANTILES
from searchlab.wind.data.issued.reading import PERIOD_HOURS, VENDOR
from searchlab.wind.evaluation.quantiles import quantile_name
from searchlab.wind.forecasting.fitted_model import FittedModel
from searchlab.wind.forecasting.market.bids import bids
from searchlab.wind.forecasting.market.periods import HIGHEST, LOWEST, in_periods
from searchlab.wind.forecasting.market.terms import Market
from searchlab.wind.notices import Notice


def publish(
    model: FittedModel,
    table: pd.DataFrame,
    market: Market,
    levels: Sequence[float] = (),
    penalties: pd.DataFrame | None = None,
) -> tuple[pd.DataFrame, list[Notice]]:
    """A delivered table in the market's periods and unit, with any bid.

    Args:
        model: The model that made it.
        table: What `deliver` gave, perhaps with further columns in the same unit.
        market: Its terms.
        levels: The quantiles to keep. By default, the model's.
        penalties: By time, in place of the market's constant ones.
    """
    own, notices, attrs = model.encoding.first, list[Notice](), table.attrs
    table = in_periods(table, own.step, market.step(own), has_total=bool(model.total))
    costs = market.penalties if penalties is None else penalties
    if costs is not None:
        table = table.copy()
        bid, notices = bids(table, costs, market.step(own))
        table.insert(table.columns.get_loc("mean") + 1, "bid", bid)
    table = plain_columns(table, levels or model.recipe.quantiles)
    if hours := market.period_hours(own):
        values = table.columns[table.columns.get_loc("time") + 1 :]
        table[values] *= hours
        last = max(map(table.columns.get_loc, table.filter(["mean", "bid", VENDOR])))
        table.insert(last + 1, PERIOD_HOURS, hours)
    table.attrs = attrs
    return table, notices


def plain_columns(table: pd.DataFrame, levels: Sequence[float]) -> pd.DataFrame:
    """A delivered table without its bounds, and with only these of its quantiles."""
    others = set(table[:0].filter(regex=QUANTILES)) - set(map(quantile_name, levels))
    return table.drop(columns=[*others, LOWEST, HIGHEST])
