"""The spectral double decomposition: a learner for each subcomponent, and one to recombine them."""

from dataclasses import replace

import numpy as np

from searchlab.space import WEIGHT_SEED, Candidate, Choice, Integer, Parameter, Params, Space
from searchlab.support.arrays import Floats, Mask
from searchlab.wind.evaluation.dataset import Dataset, futures, lagged
from searchlab.wind.evaluation.folds import WASHOUT
from searchlab.wind.models.family import Family, SearchDefaults, State
from searchlab.wind.models.learners.base import Learner, learner_parameters
from searchlab.wind.models.learners.registry import LEARNERS
from searchlab.wind.models.parts.trainers import TRAINERS
from searchlab.wind.models.transforms.decomposition import MovingAverageDecomposition

DECOMPOSITION = MovingAverageDecomposition()

# There can be 256 learners in one model, so each stays small.
SMALL_LEARNERS: dict[str, Parameter] = {
    "hidden_units": Choice((6,)),
    "trainer": Choice(("levenberg-marquardt",), also=tuple(TRAINERS)[1:]),
    "epochs": Choice((10,)),
    "restarts": Choice((1,)),
    "reservoir_size": Integer(10, 30),
    "activation": Choice(("tanh",), also=("logistic", "identity")),
    "spectral_radius": Choice((0.8,)),
}


def _space() -> Space:
    learners = learner_parameters(LEARNERS, ("mlp", "linear", "esn"))
    for name, smaller in SMALL_LEARNERS.items():
        learners[name] = replace(smaller, when=learners[name].when)
    return Space({**DECOMPOSITION.parameters, "lags": Choice((3,)), **learners})


class Spectral(Family):
    name = "spectral"
    description = "Moving-average components at the spectrum's periods, each with its own network"
    space = _space()
    defaults = SearchDefaults(population=4, generations=2)
    presets = {
        "paper": {
            "depth": 2,
            "components": 12,
            "learner": "mlp",
            "epochs": 100,
            "restarts": 100,
            "network_per_horizon": True,
        }
    }
    grid = {
        "components": (12,),
        "reservoir_size": (20,),
        "connectivity": (0.1,),
        "input_scale": (1.0,),
        "leak_rate": (1.0,),
        "ridge_lambda": (0.1,),
        WEIGHT_SEED: (0,),
    }
    takes_covariates = False

    def fit(self, candidate: Candidate, data: Dataset, rows: Mask) -> State:
        params = candidate.params
        decomposition = DECOMPOSITION.fit(params, data, rows)
        parts = DECOMPOSITION.signals(params, decomposition, data).T
        groups = [
            _fit_group(params, parts, replace(data, horizons=horizons), rows)
            for horizons in _horizon_groups(params, data)
        ]
        return {"decomposition": decomposition, "groups": groups}

    def predict(self, candidate: Candidate, state: State, data: Dataset) -> Floats:
        params = candidate.params
        learner, recombiner = LEARNERS[params["learner"]], _recombiner(params)
        parts = DECOMPOSITION.signals(params, state["decomposition"], data).T
        columns = []
        for group, horizons in zip(state["groups"], _horizon_groups(params, data), strict=True):
            forecasts = np.empty((len(horizons), len(parts), len(data)), np.float32)
            for index, (part, own) in enumerate(zip(parts, group["parts"], strict=True)):
                forecasts[:, index] = learner.predict(params, own, lagged(part, params["lags"])).T
            for changes in (each.T.astype(float) for each in forecasts):
                correction = recombiner.predict(params, group["recombiner"], changes)
                columns.append(_summed(data, changes) + correction)
        return np.hstack(columns)

    def cost(self, candidate: Candidate, data: Dataset) -> float:
        return 10.0

    def history(self, candidate: Candidate, state: State, data: Dataset) -> int:
        return WASHOUT + max(state["decomposition"]["periods"], default=0)

    def model_memory(self, candidate: Candidate, state: State, data: Dataset) -> int:
        """Each moving average reads what the one before it left, so their windows add up."""
        params, periods = candidate.params, state["decomposition"]
        windows = sum(periods["periods"]) + max(map(sum, periods["inner_periods"]))
        return WASHOUT + windows + params["lags"] + LEARNERS[params["learner"]].memory

    def check_memory(self, candidate: Candidate, data: Dataset) -> None:
        params, learner = candidate.params, LEARNERS[candidate.params["learner"]]
        # The subcomponents lie between the whole series and nothing at all.
        for signal in (data.values, np.zeros(len(data))):
            learner.check_memory(params, lagged(signal, params["lags"]), learner.memory)


def _horizon_groups(params: Params, data: Dataset) -> list[tuple[int, ...]]:
    if params["learner"] == "mlp" and params["network_per_horizon"]:
        return [(horizon,) for horizon in data.horizons]
    return [data.horizons]


def _recombiner(params: Params) -> Learner:
    """It sees one cutoff at a time, so a reservoir or rules on 256 inputs give way to ridge."""
    return LEARNERS["mlp" if params["learner"] == "mlp" else "linear"]


def _summed(data: Dataset, changes: Floats) -> Floats:
    """Learners forecast their part's change, and the recombiner corrects the sum of those.

    Forecasting levels would fail whenever a slow part left the range it was trained on.
    """
    return (data.values + changes.sum(axis=1))[:, None]


def _fit_group(params: Params, parts: Floats, data: Dataset, rows: Mask) -> State:
    """The horizons of a group share a recombiner; its rows take them in turn."""
    learner = LEARNERS[params["learner"]]
    cutoffs = np.arange(len(data))
    turn = np.random.default_rng(0).integers(len(data.horizons), size=len(data))
    states, forecasts = [], np.empty((len(data), len(parts)))
    for index, part in enumerate(parts):
        inputs = lagged(part, params["lags"])
        targets = np.where(
            np.isnan(data.targets), np.nan, futures(part, data.horizons) - part[:, None]
        )
        states.append(learner.fit(params, inputs, targets, rows))
        forecasts[:, index] = learner.predict(params, states[-1], inputs)[cutoffs, turn]
    target = data.targets[cutoffs, turn, None] - _summed(data, forecasts)
    return {"parts": states, "recombiner": _recombiner(params).fit(params, forecasts, target, rows)}
