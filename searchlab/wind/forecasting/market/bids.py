"""The bid that makes the expected cost of an imbalance least."""

import numpy as np
import pandas as pd

from searchlab.support.arrays import Floats
from searchlab.support.wording import counted
from searchlab.wind.data.prices import over_periods
from searchlab.wind.data.weather.runs import seconds_in
from searchlab.wind.evaluation.quantiles import levels_of, quantile_name, scores_of, values_at
from searchlab.wind.forecasting.market.periods import HIGHEST, LOWEST
from searchlab.wind.notices import Notice

FARTHEST_LEVEL = 0.001
"""A side that costs nothing would otherwise put the bid at an infinite score."""


def bids(
    table: pd.DataFrame, penalties: tuple[float, float] | pd.DataFrame, step: pd.Timedelta
) -> tuple[Floats, list[Notice]]:
    """Each row's quantile at long / (short + long). Without penalties that is the median."""
    if isinstance(penalties, pd.DataFrame):
        own = over_periods(penalties, seconds_in(table["time"]), step.total_seconds())
        short, long = own.to_numpy().T
    else:
        short, long = (np.full(len(table), each) for each in penalties)
    wanted = np.divide(long, short + long, np.full(len(table), 0.5), where=short + long > 0)
    levels = levels_of(table)
    scores = scores_of(wanted.clip(FARTHEST_LEVEL, 1 - FARTHEST_LEVEL), levels)
    values = values_at(scores, table[list(map(quantile_name, levels))].to_numpy(), levels)
    notices = []
    if len(lacking := table["time"][np.isnan(short + long)].drop_duplicates()):
        text = (
            f"The penalties lack {counted(len(lacking), 'period')} from {lacking.min()}, so the "
            "bid for those is the median."
        )
        notices.append(Notice("penalties_absent", text))
    return np.clip(values, table[LOWEST].to_numpy(), table[HIGHEST].to_numpy()), notices
