"""Holt-Winters as a forecaster (Parente 2021)."""

from searchlab.space import Candidate, Choice, Real, Space, Switch
from searchlab.support.arrays import Floats, Mask
from searchlab.wind.evaluation.dataset import Dataset
from searchlab.wind.evaluation.folds import WASHOUT
from searchlab.wind.models.family import Family, SearchDefaults, State
from searchlab.wind.models.transforms.smoothing import HoltWinters, period_in_steps, retention_of


class HoltWintersFamily(Family):
    name = "holt-winters"
    description = "Additive or multiplicative exponential smoothing (Parente 2021)"
    space = Space(
        {
            "season": Choice(("additive", "multiplicative")),
            "trend": Switch(),
            "damping": Real(0.8, 1, ceiling=1, when={"trend": [True]}),
            "period_days": Choice((1.0, 0.5, 7.0)),
        }
    )
    defaults = SearchDefaults(population=10, generations=3)
    presets = {"paper": {"season": "additive", "trend": True, "damping": 1.0, "period_days": 1.0}}
    takes_covariates = False

    def fit(self, candidate: Candidate, data: Dataset, rows: Mask) -> State:
        return _smoother(candidate, data).fit(data.observed, data.first_step, data.horizons, rows)

    def predict(self, candidate: Candidate, state: State, data: Dataset) -> Floats:
        smoother = _smoother(candidate, data)
        return smoother.forecast(state, data.observed, data.first_step, data.horizons)

    def history(self, candidate: Candidate, state: State, data: Dataset) -> int:
        return max(WASHOUT, period_in_steps(candidate.params, data))


def _smoother(candidate: Candidate, data: Dataset) -> HoltWinters:
    params = candidate.params
    return HoltWinters(
        period=period_in_steps(params, data),
        multiplicative=params["season"] == "multiplicative",
        trend=params["trend"],
        damping=params["damping"],
        retention=retention_of(params),
    )
