"""The multilayer perceptron, with early stopping and restarts."""

import numpy as np

from searchlab.space import WEIGHT_SEED, Choice, Integer, Params
from searchlab.support.arrays import Floats, Mask
from searchlab.wind.models.family import State
from searchlab.wind.models.learners.base import Learner, standardisation
from searchlab.wind.models.parts.early_stopping import PATIENCE, EarlyStopping, split_for_stopping
from searchlab.wind.models.parts.network import Network, SquaredError, with_bias
from searchlab.wind.models.parts.trainers import TRAINERS

SLOW = ("gradient-descent",)
"""Trainers that need more epochs than the default, and so are searched only when asked for."""


class MlpLearner(Learner):
    parameters = {
        "hidden_units": Integer(3, 30, log=True),
        "hidden_activation": Choice(("tanh",), also=("logistic",)),
        "trainer": Choice(tuple(name for name in TRAINERS if name not in SLOW), also=SLOW),
        "epochs": Choice((25,)),
        "restarts": Integer(1, 2),
        "network_per_horizon": Choice((False,), also=(True,)),
        WEIGHT_SEED: Integer(0, 9999),
    }

    def fit(self, params: Params, inputs: Floats, targets: Floats, rows: Mask) -> State:
        mean, deviation = standardisation(inputs[rows])
        target_mean = np.nanmean(targets[rows], axis=0)
        target_deviation = float(np.nanstd(targets[rows])) or 1.0
        inputs, targets = (inputs - mean) / deviation, (targets - target_mean) / target_deviation
        groups = np.hsplit(targets, targets.shape[1] if params["network_per_horizon"] else 1)
        return {
            "mean": mean,
            "deviation": deviation,
            "target_mean": target_mean,
            "target_deviation": target_deviation,
            "weights": np.array([_trained(params, inputs, group, rows) for group in groups]),
        }

    def predict(self, params: Params, state: State, inputs: Floats) -> Floats:
        outputs = len(state["target_mean"]) // len(state["weights"])
        network = _network(params, inputs.shape[1], outputs)
        columns = with_bias((inputs - state["mean"]) / state["deviation"])
        scaled = np.vstack([network.forward(weights, columns)[1] for weights in state["weights"]])
        return scaled.T * state["target_deviation"] + state["target_mean"]


def _network(params: Params, inputs: int, outputs: int) -> Network:
    return Network(inputs, params["hidden_units"], outputs, params["hidden_activation"])


def _trained(params: Params, inputs: Floats, targets: Floats, rows: Mask) -> Floats:
    """The best of the restarts: on held-back rows, or on all for a trainer that holds none."""
    trainer = TRAINERS[params["trainer"]]
    network = _network(params, inputs.shape[1], targets.shape[1])
    learning, judging = split_for_stopping(rows) if trainer.stops_early else (rows, rows)
    error = SquaredError(network, inputs[learning], targets[learning])
    judge = SquaredError(network, inputs[judging], targets[judging])
    rng = np.random.default_rng(params[WEIGHT_SEED])
    results = []
    for _ in range(params["restarts"]):
        stopping = EarlyStopping(
            network.initial_weights(rng),
            judge.value if trainer.stops_early else None,
            params["epochs"] * trainer.steps_per_epoch,
            PATIENCE * trainer.steps_per_epoch,
        )
        trainer.run(error, stopping.best, stopping)
        results.append(stopping.best)
    return min(results, key=judge.value)
