"""The LightGBM script that an analyst would write, as the peer of the weather benchmarks."""

from typing import Any

import numpy as np
import pandas as pd
from lightgbm import LGBMRegressor

SETTINGS: dict[str, Any] = {
    "n_estimators": 400,
    "learning_rate": 0.04,
    "min_child_samples": 80,
    "verbose": -1,
}
SHIFTS = (-3, -2, -1, 1, 2, 3)
LEVEL_BINS = 20


def inputs_of(weather: pd.DataFrame, pairs: list[tuple[str, str]]) -> pd.DataFrame:
    """From runs by farm, `issued` and `time`, with these pairs of wind components: each speed and
    direction, and the last speed in the nearby hours, in the run before and at the other farms."""
    table = weather.sort_values(["farm", "issued", "time"])[["farm", "issued", "time"]].copy()
    for u, v in pairs:
        table[f"speed_{u}"] = np.hypot(weather[u], weather[v])
        table[f"direction_{u}"] = np.arctan2(weather[u], weather[v])
    speed = f"speed_{pairs[-1][0]}"
    for shift in SHIFTS:
        table[f"shifted{shift}"] = table.groupby(["farm", "issued"])[speed].shift(shift)
    table["run_before"] = table.groupby(["farm", "time"])[speed].shift()
    table["lead"] = (table["time"] - table["issued"]) / pd.Timedelta("1h")
    table["hour"], table["place"] = table["time"].dt.hour, pd.factorize(table["farm"])[0]
    others = table.pivot(index=["issued", "time"], columns="place", values=speed)
    return table.join(others.add_prefix("farm"), on=["issued", "time"])


def points(training: pd.DataFrame, wanted: pd.DataFrame, **settings: Any) -> np.ndarray:
    """Both are rows of `inputs_of`, and `training` also has the power."""
    names = training.columns.difference(["farm", "issued", "time", "power"])
    model = LGBMRegressor(n_jobs=1, **SETTINGS | settings).fit(training[names], training["power"])
    return np.asarray(model.predict(wanted[names])).clip(0, 1)


def quantiles(training: pd.DataFrame, wanted: pd.DataFrame, levels: np.ndarray) -> np.ndarray:
    """Those of the power that followed similar points, in the last quarter of `training`."""
    is_late = training["time"] > training["time"].quantile(0.75)
    late = points(training[~is_late], training[is_late])
    edges = np.unique(np.quantile(late, np.linspace(0, 1, LEVEL_BINS + 1)[1:-1]))
    errors = (training["power"][is_late] - late).groupby(edges.searchsorted(late))
    spreads = errors.quantile(levels).unstack().reindex(range(len(edges) + 1)).ffill().bfill()
    point = points(training, wanted)
    return np.asarray((point[:, None] + spreads.to_numpy()[edges.searchsorted(point)]).clip(0, 1))
