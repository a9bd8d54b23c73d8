"""The length of an issued forecast's periods, and turning them into the data's."""

import math

import numpy as np
import pandas as pd

from searchlab.wind.data.fleet import Fleet
from searchlab.wind.data.issued.reading import KEYS, TEXTS

LONGEST_PERIOD = 3600
"""Times that lie further apart may be single steps of a sparse forecast, and not longer periods."""


def step_of(forecasts: pd.DataFrame) -> float:
    """The seconds of a forecast's periods; NaN if its times do not tell."""
    if "step" in forecasts and forecasts["step"].notna().all():
        return float(forecasts["step"].median())
    ordered = forecasts.sort_values("time")
    gaps = ordered.groupby(["site", ordered["origin"].fillna(0)])["time"].diff()
    shortest = gaps[gaps > 0].min()
    return float(shortest) if shortest <= LONGEST_PERIOD else np.nan


def at_step(forecasts: pd.DataFrame, fleet: Fleet) -> pd.DataFrame:
    """The forecasts at the data's step: finer ones averaged, and coarser ones repeated."""
    if "step" in forecasts and forecasts["step"].nunique(dropna=False) > 1:
        # The market's step has changed since the first of them.
        parts = [at_step(own, fleet) for _, own in forecasts.groupby("step", dropna=False)]
        return pd.concat(parts, ignore_index=True)
    own, step = step_of(forecasts), fleet.step.total_seconds()
    forecasts = forecasts.drop(columns="step", errors="ignore")
    if np.isnan(own) or own == step:
        return forecasts
    shared = math.gcd(round(own), round(step))
    parts = [forecasts.assign(time=forecasts["time"] + k) for k in np.arange(0, own, shared)]
    forecasts = pd.concat(parts, ignore_index=True)
    if shared == step:
        return forecasts
    starts = forecasts["time"] - (forecasts["time"] - fleet.first.seconds[0]) % step
    periods = forecasts.assign(time=starts).groupby(KEYS, dropna=False)
    how = {name: "first" if name in TEXTS else "mean" for name in forecasts if name not in KEYS}
    return periods.agg(how)[periods.size() == step / shared].reset_index()
