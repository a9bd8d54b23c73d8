"""A small network that forecasts quantiles directly."""

from collections.abc import Callable

import numpy as np

from searchlab.space import WEIGHT_SEED, Candidate, Integer, Params, Real, Space
from searchlab.support.arrays import Floats, Mask
from searchlab.wind.evaluation.fleet_data import FleetData
from searchlab.wind.models.family import State
from searchlab.wind.models.parts.quantile_network import NetworkSettings, fit_network, run_network
from searchlab.wind.models.pooled import inputs
from searchlab.wind.models.pooled.family import PooledFamily
from searchlab.wind.models.pooled.inputs import Table

USUAL_DAYS = 240


class QuantileNet(PooledFamily):
    name = "quantile-net"
    description = "A network on all sites together, trained by minibatches on the pinball loss"
    space = Space(
        {
            **inputs.PARAMETERS,
            "units": Integer(24, 80, log=True),
            "epochs": Integer(4, 12, log=True),
            "learning_rate": Real(1e-3, 1e-2, log=True),
            "weight_decay": Real(0.15, 3, log=True),
            "input_noise": Real(0, 0.4),
            WEIGHT_SEED: Integer(0, 9999),
        }
    )
    grid = {name: parameter.grid(1)[-1:] for name, parameter in space.parameters.items()} | {
        "units": (32, 64),
        "weight_decay": (0.3, 1.5),
        "input_noise": (0.0, 0.2),
    }
    starting_points = [
        {**inputs.USUAL, "units": 64, "epochs": 8, "learning_rate": 0.004}
        | {"weight_decay": 0.8, "input_noise": 0.2}
    ]

    def fit(self, candidate: Candidate, data: FleetData, rows: Mask) -> State:
        """With weather, the decay is for up to USUAL_DAYS of data, and weakens as there is more.
        So the value that suits a fold also suits the whole, and a refit a year later."""
        if data.has_weather:
            days = rows.any(axis=0).sum() / data.sites[0].steps_per_day
            factor = float(np.clip(USUAL_DAYS / max(days, 1), 0.2, 1)) ** 0.75
            decay = factor * candidate.params["weight_decay"]
            candidate = Candidate({**candidate.params, "weight_decay": decay})
        return super().fit(candidate, data, rows)

    def learn(self, params: Params, table: Table, targets: Floats, data: FleetData) -> State:
        names = ("units", "epochs", "learning_rate", "weight_decay", "input_noise")
        training = NetworkSettings(
            seed=params[WEIGHT_SEED], **{name: params[name] for name in names}
        )
        return fit_network(table, targets, len(data.sites), data.levels, training)

    def predictor(self, state: State, site: int, data: FleetData) -> Callable[[Table], Floats]:
        def predict(table: Table) -> Floats:
            mean, quantiles = run_network(state, table)
            point = mean if data.wants_mean else quantiles[:, data.levels.index(0.5)]
            return np.column_stack([point, quantiles])

        return predict

    def seconds_a_case(self, params: Params) -> float:
        return 4e-8 * params["epochs"] * params["units"]
