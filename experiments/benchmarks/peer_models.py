"""The forecasts that a careful user would get from other libraries, for one hourly series.

Each peer learns from the training part alone. It returns a forecast for each of the task's origins
and horizons, from the series up to that origin and the clock.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import lightgbm
import numpy as np
import pandas as pd
from reservoirpy.nodes import Reservoir
from sklearn.linear_model import Ridge, RidgeCV

from searchlab.support.arrays import Floats, Ints

DAY, LAGS, WINDOW = 24, 48, 28 * 24
VALIDATION_SHARE = 0.2
TREES: dict[str, Any] = {"objective": "l1", "learning_rate": 0.05, "n_jobs": 1, "verbosity": -1}


@dataclass(frozen=True, eq=False)
class Task:
    observed: pd.Series
    rows: int
    """The length of the training part."""
    horizons: tuple[int, ...]
    reservoirs: int = 30
    """How many settings ReservoirPy tries."""

    @cached_property
    def origins(self) -> Ints:
        return self.rows + np.flatnonzero(self.observed[self.rows :].notna())

    @cached_property
    def filled(self) -> pd.Series:
        return self.observed.ffill().fillna(self.observed[: self.rows].mean())

    def target(self, horizon: int) -> Floats:
        return self.observed.shift(-horizon).to_numpy()

    def training_rows(self, horizon: int) -> Ints:
        known = self.observed.notna().to_numpy() & ~np.isnan(self.target(horizon))
        return LAGS + np.flatnonzero(known[LAGS : self.rows - horizon])

    def split(self, horizon: int) -> tuple[Ints, Ints]:
        """The training rows, with their tail apart for validation."""
        rows = self.training_rows(horizon)
        cut = int((1 - VALIDATION_SHARE) * len(rows))
        return rows[: cut - horizon], rows[cut:]

    @cached_property
    def standardised(self) -> pd.Series:
        training = self.observed[: self.rows]
        return (self.filled - training.mean()) / training.std()

    def clock(self, harmonics: int) -> Floats:
        angles = np.outer(2 * np.pi * self.observed.index.hour / DAY, np.arange(1, harmonics + 1))
        return np.hstack([np.sin(angles), np.cos(angles)])

    @cached_property
    def inputs(self) -> Floats:
        """48 lags, the means of a day, three days and a week, and three daily harmonics."""
        level = self.standardised
        lags = [level.shift(lag, fill_value=0) for lag in range(LAGS)]
        means = [level.rolling(days * DAY, min_periods=1).mean() for days in (1, 3, 7)]
        return np.column_stack([*lags, *means, self.clock(3)])


def _by_horizon(task: Task, forecast: Callable[[int], Any]) -> Floats:
    return np.column_stack([forecast(horizon) for horizon in task.horizons])


def persistence(task: Task) -> Floats:
    return _by_horizon(task, lambda _: task.filled.iloc[task.origins])


def nielsen(task: Task) -> Floats:
    training = task.observed[: task.rows]
    anomaly = task.filled.iloc[task.origins] - training.mean()
    return _by_horizon(task, lambda h: training.mean() + training.autocorr(h) * anomaly)


def ridge(task: Task) -> Floats:
    def forecast(horizon: int) -> Any:
        rows, model = task.training_rows(horizon), RidgeCV(np.logspace(-2, 4, 13))
        model.fit(task.inputs[rows], task.target(horizon)[rows])
        return model.predict(task.inputs[task.origins])

    return _by_horizon(task, forecast)


def boosted_trees(task: Task) -> Floats:
    """LightGBM on the absolute error. The training part's tail decides the number of trees.

    Trees cannot follow a level that they have not seen, so the tail also decides whether they
    learn the level or its change since the origin. They are then fitted again with the tail.
    """

    def cases(horizon: int, baseline: Floats, rows: Ints) -> Any:
        return lightgbm.Dataset(task.inputs[rows], (task.target(horizon) - baseline)[rows])

    def forecast(horizon: int) -> Any:
        tried, last = [], task.filled.to_numpy()
        for baseline in (0 * last, last):
            early, late = (cases(horizon, baseline, rows) for rows in task.split(horizon))
            stop = lightgbm.early_stopping(30, verbose=False)
            model = lightgbm.train(TREES, early, 1000, [late], callbacks=[stop])
            tried.append((model.best_score["valid_0"]["l1"], model.best_iteration, baseline))
        _, trees, baseline = min(tried, key=lambda each: each[0])
        model = lightgbm.train(TREES, cases(horizon, baseline, task.training_rows(horizon)), trees)
        return baseline[task.origins] + model.predict(task.inputs[task.origins], num_threads=1)

    return _by_horizon(task, forecast)


def reservoirpy(task: Task) -> Floats:
    """300 units. Each horizon takes the setting and penalty that do best on that tail."""
    rng, inputs = np.random.default_rng(0), np.column_stack([task.standardised, task.clock(1)])
    best: dict[int, tuple[float, Floats, float]] = {}
    for seed in range(task.reservoirs):
        leak, radius, scaling = rng.uniform(0.1, 1), rng.uniform(0.3, 1.2), 10 ** rng.uniform(-2, 0)
        reservoir = Reservoir(300, lr=leak, sr=radius, input_scaling=scaling, seed=seed)
        states = np.hstack([reservoir.run(inputs), inputs])
        for horizon in task.horizons:
            (early, late), target = task.split(horizon), task.target(horizon)
            for penalty in (0.1, 10.0):
                model = Ridge(penalty).fit(states[early], target[early])
                error = np.abs(model.predict(states[late]) - target[late]).mean()
                if horizon not in best or error < best[horizon][0]:
                    best[horizon] = error, states, penalty

    def forecast(horizon: int) -> Any:
        (_, states, penalty), rows = best[horizon], task.training_rows(horizon)
        model = Ridge(penalty).fit(states[rows], task.target(horizon)[rows])
        return model.predict(states[task.origins])

    return _by_horizon(task, forecast)


def statsforecast(task: Task) -> Floats:
    """MSTL: a daily cycle that changes slowly, and exponential smoothing of the rest.

    It is fitted once, and then applied to the four weeks before each origin.
    """
    from statsforecast.models import MSTL

    values, steps = task.filled.to_numpy(), np.array(task.horizons)
    model = MSTL(season_length=DAY).fit(values[: task.rows])
    windows = (values[max(0, origin + 1 - WINDOW) : origin + 1] for origin in task.origins)
    return np.array([model.forward(own, int(steps.max()))["mean"][steps - 1] for own in windows])


def mlforecast(task: Task) -> Floats:
    """LightGBM, one for each horizon, on MLForecast's lags, rolling means and hour of day."""
    from mlforecast import MLForecast
    from mlforecast.lag_transforms import RollingMean, SeasonalRollingMean

    means: dict[int, list[Any]] = {
        1: [RollingMean(days * DAY, min_samples=1) for days in (1, 3, 7)],
        DAY: [SeasonalRollingMean(DAY, days, min_samples=1) for days in (7, 14)],
    }
    model = MLForecast(
        {"trees": lightgbm.LGBMRegressor(n_estimators=150, **TREES)},
        freq="h",
        lags=list(range(1, LAGS + 1)),
        lag_transforms=means,
        date_features=["hour"],
    )
    times, longest = task.observed.index.tz_localize(None), max(task.horizons)
    table = pd.DataFrame({"ds": times, "y": task.filled.to_numpy()})
    model.fit(table[: task.rows].assign(unique_id=0), max_horizon=longest)
    # Each origin's history is given as a series of its own, so that one call forecasts them all.
    histories = [table[max(0, o + 1 - WINDOW) : o + 1].assign(unique_id=o) for o in task.origins]
    forecasts = model.predict(longest, new_df=pd.concat(histories, ignore_index=True))
    return forecasts["trees"].to_numpy().reshape(-1, longest)[:, np.array(task.horizons) - 1]


PEERS: dict[str, Callable[[Task], Floats]] = {
    "persistence": persistence,
    "nielsen": nielsen,
    "ridge": ridge,
    "lightgbm": boosted_trees,
    "reservoirpy": reservoirpy,
    "statsforecast": statsforecast,
    "mlforecast": mlforecast,
}
