"""Holt-Winters exponential smoothing, forecasting from every cutoff in one pass."""

from dataclasses import dataclass

import numpy as np

from searchlab.space import Choice, Params
from searchlab.support.arrays import Floats, Ints, Mask
from searchlab.wind.compiling import compiled_on_first_use
from searchlab.wind.evaluation.dataset import Dataset, futures
from searchlab.wind.models.family import State
from searchlab.wind.models.transforms.base import Transform

MULTIPLICATIVE_SHIFT = 0.1
"""Scaled data reaches zero, which a multiplicative season cannot divide by."""
LOWEST_LOGITS = (-5.3, -10.0, -6.0)
"""For the level, season and trend. Lower constants would keep a level or trend for years."""
DAILY_RETENTION = 0.99
"""What a day keeps of the season's departure from its fitted shape. Beside a quick level the
season is hardly corrected, so without this it would never forget."""


@dataclass(frozen=True, kw_only=True)
class HoltWinters:
    period: int
    multiplicative: bool = False
    trend: bool = False
    damping: float = 1.0
    retention: float = 1.0
    """The share of the season's departure from its start that one period keeps."""

    def fit(self, signal: Floats, first_step: int, horizons: tuple[int, ...], rows: Mask) -> State:
        """The starting states, and the constants with the least squared error at `rows`."""
        from scipy.optimize import minimize

        shifted = signal + self._shift
        known = rows & ~np.isnan(signal)
        level = float(shifted[known].mean())
        slots = (first_step + np.flatnonzero(known)) % self.period
        # One imagined observation at the level gives an unseen slot no seasonal effect.
        means = (np.bincount(slots, shifted[known], self.period) + level) / (
            np.bincount(slots, minlength=self.period) + 1
        )
        start = {"level": level, "season": means / level if self.multiplicative else means - level}
        targets = futures(signal, horizons)
        scored = np.flatnonzero(rows[:, None] & ~np.isnan(targets))
        wanted = targets.ravel()[scored]

        def state_at(logits: Floats) -> State:
            alpha, gamma, *beta = 1 / (1 + np.exp(-logits))
            constants = np.array([alpha, beta[0] if beta else 0.0, gamma])
            return start | {"constants": constants, "retention": self.retention}

        def log_error(logits: Floats) -> float:
            forecast = self.forecast(state_at(logits), signal, first_step, horizons)
            error = np.clip(forecast.ravel()[scored] - wanted, -1e3, 1e3)
            return float(np.log(np.nan_to_num(error @ error, nan=1e12) + 1e-12))

        first = np.array([-1.5, -3.0, -5.0][: 2 + self.trend])
        bounds = [(logit, 6) for logit in LOWEST_LOGITS[: len(first)]]
        return state_at(minimize(log_error, first, bounds=bounds, options={"ftol": 1e-6}).x)

    def forecast(
        self, state: State, signal: Floats, first_step: int, horizons: tuple[int, ...]
    ) -> Floats:
        """A missing observation leaves the states on their forecast path."""
        alpha, beta, gamma = state["constants"]
        forecasts = _recursion(
            signal + self._shift,
            float(state["level"]),
            np.roll(state["season"], -first_step % self.period),
            alpha,
            beta,
            gamma,
            float(self.damping),
            float(state.get("retention", 1.0)),  # Format 1 had none.
            self.multiplicative,
            np.array(horizons),
        )
        return forecasts - self._shift

    @property
    def _shift(self) -> float:
        return MULTIPLICATIVE_SHIFT if self.multiplicative else 0.0


def period_in_steps(params: Params, data: Dataset) -> int:
    return max(1, round(params["period_days"] * data.steps_per_day))


def retention_of(params: Params) -> float:
    return float(DAILY_RETENTION ** max(1, params["period_days"]))


class HoltWintersSmoothing(Transform):
    """Parente's (2021) first stage: each covariate gives way to its additive one-step forecast.

    With no covariates, the target's own smoothed copy is the one covariate.
    """

    parameters = {"period_days": Choice((1.0,))}

    def fit(self, params: Params, data: Dataset, rows: Mask) -> State:
        smoother = HoltWinters(period=period_in_steps(params, data), retention=retention_of(params))
        return {"columns": [smoother.fit(c, data.first_step, (1,), rows) for c in _smoothed(data)]}

    def covariates(self, params: Params, state: State, data: Dataset) -> Floats:
        smoother = HoltWinters(period=period_in_steps(params, data))
        pairs = zip(state["columns"], _smoothed(data), strict=True)
        return np.hstack([smoother.forecast(own, c, data.first_step, (1,)) for own, c in pairs])

    def memory(self, params: Params, data: Dataset) -> int:
        return period_in_steps(params, data)


def _smoothed(data: Dataset) -> list[Floats]:
    return list(data.covariates.T) or [data.observed]


@compiled_on_first_use(error_model="numpy")
def _recursion(
    signal: Floats,
    level: float,
    season: Floats,
    alpha: float,
    beta: float,
    gamma: float,
    damping: float,
    retention: float,
    multiplicative: bool,
    horizons: Ints,
) -> Floats:
    period, start = len(season), season.copy()
    reach = np.cumsum(damping ** np.arange(1, horizons.max() + 1))[horizons - 1]
    offsets = horizons % period
    forecasts = np.empty((len(signal), len(horizons)))
    trend = 0.0
    for row, value in enumerate(signal):
        slot = row % period
        season[slot] -= (1 - retention) * (season[slot] - start[slot])
        trend *= damping
        expected = level + trend
        level = expected
        if not np.isnan(value):
            if multiplicative:
                level += alpha * (value / max(season[slot], 0.01) - expected)
                season[slot] += gamma * (value / max(expected, 0.01) - season[slot])
            else:
                level += alpha * (value - season[slot] - expected)
                season[slot] += gamma * (value - expected - season[slot])
            trend += beta * (level - expected)
        for column in range(len(horizons)):
            ahead = slot + offsets[column]
            factor = season[ahead - period if ahead >= period else ahead]
            base = level + reach[column] * trend
            forecasts[row, column] = base * factor if multiplicative else base + factor
    return forecasts
