"""Three farms of 50 MW. The runs for the third have winds on another scale."""

import numpy as np
import pandas as pd

from tests.support import PLAIN_LINEAR, QUIET, RUNS, farms_and_runs

POWER, WEATHER = farms_and_runs(100, names=("a", "b", "c"), leads=range(1, 49))
POWER = POWER.assign(power_mw=50 * POWER.pop("power"))
WEATHER.loc[WEATHER["farm"] == "c", "ws"] *= 0.7
OLD = POWER[POWER["farm"] != "c"]
FIRST, NOW = "2024-03-01", pd.Timestamp("2024-03-20T09:00")
OPTIONS = {"weather": WEATHER, "capacity": 50, "total": True, "issue_at": "09:00"}
OPTIONS |= {"first_origin": FIRST, "refit_every": "never"} | RUNS | PLAIN_LINEAR | QUIET
LIVE = {"weather": WEATHER, "now": NOW}


def vendor_with(noise, power=OLD):
    """It issues at 08:00 what will happen tomorrow. Its error lasts for hours and is one of the
    wind, in m/s, so it matters most halfway up the power curve."""
    slow = pd.Series(np.random.default_rng(1).normal(size=len(power))).rolling(9, 1).sum() / 3
    share = (power["power_mw"] / 50) ** (2 / 3)
    # A calm or a storm lies some way beyond the ends of the curve.
    share += 0.2 * (share == 1) - 0.2 * (share == 0) + noise * slow.to_numpy() / 6
    issued = power["time"].dt.floor("D") - pd.Timedelta("16h")
    return power[["farm", "time"]].assign(issued=issued, forecast=50 * share.clip(0, 1) ** 1.5)


def backtested(model, power=OLD, **files):
    """The model's forecasts from every morning since FIRST that has been observed."""
    fleet = model.read_fleet(power, WEATHER, **files)
    cutoffs = np.flatnonzero((fleet.index >= FIRST) & (fleet.index.hour == 9))[:-1]
    return model.serving(fleet).backtest(fleet, cutoffs)


def mae(table, column="forecast"):
    return (table[column] - table["observed"]).abs().mean()


def coverage(table):
    return table["observed"].between(table["q10"], table["q90"]).mean()


def codes(table):
    return [notice.code for notice in table.attrs["notes"]]
