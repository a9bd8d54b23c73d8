"""The classic echo state network: a sparse random reservoir scaled to a spectral radius."""

import numpy as np

from searchlab.space import WEIGHT_SEED, Choice, Integer, Params, Real
from searchlab.support.arrays import Floats, Mask
from searchlab.wind.evaluation.fitness import CrossValidation
from searchlab.wind.evaluation.folds import Folds
from searchlab.wind.models.family import State
from searchlab.wind.models.learners.base import Learner
from searchlab.wind.models.learners.linear import RIDGE_LAMBDA
from searchlab.wind.models.parts.echo_state import RESERVOIR_MEMORY, check_echo_state
from searchlab.wind.models.parts.readout import cross_validate_readout, fit_readout
from searchlab.wind.models.parts.reservoir import Reservoir, random_reservoir


class EsnLearner(Learner):
    parameters = {
        "reservoir_size": Integer(100, 1000, log=True),
        "spectral_radius": Real(0.1, 1.4),
        "connectivity": Real(0.01, 0.2, log=True, ceiling=1),
        "activation": Choice(("tanh", "logistic", "identity")),
        "input_scale": Real(0.1, 3, log=True),
        "leak_rate": Real(0.3, 1, ceiling=1),
        "ridge_lambda": RIDGE_LAMBDA,
        WEIGHT_SEED: Integer(0, 9999),
    }
    memory = RESERVOIR_MEMORY

    def check_memory(self, params: Params, inputs: Floats, steps: int) -> None:
        check_echo_state(_reservoir(params, _drawn(params, inputs.shape[1])), inputs, steps)

    def fit(self, params: Params, inputs: Floats, targets: Floats, rows: Mask) -> State:
        state = _drawn(params, inputs.shape[1])
        design = _design(params, state, inputs, must_be_stable=True)
        return state | {"readout": fit_readout(design, targets, rows, params["ridge_lambda"])}

    def predict(self, params: Params, state: State, inputs: Floats) -> Floats:
        return _design(params, state, inputs, must_be_stable=False) @ state["readout"]

    def cross_validate(self, params: Params, inputs: Floats, folds: Folds) -> CrossValidation:
        design = _design(params, _drawn(params, inputs.shape[1]), inputs, must_be_stable=True)
        return cross_validate_readout(design, folds, params["ridge_lambda"])


def _drawn(params: Params, input_count: int) -> State:
    seed, size = params[WEIGHT_SEED], params["reservoir_size"]
    weights = np.random.default_rng([seed, 1]).uniform(-1, 1, (input_count + 1, size))
    return {
        "recurrent": random_reservoir(
            seed, size, params["connectivity"], params["spectral_radius"]
        ),
        "input_weights": params["input_scale"] * weights[1:],
        "bias": params["input_scale"] * weights[0],
    }


def _reservoir(params: Params, state: State) -> Reservoir:
    return Reservoir(
        state["recurrent"],
        state["input_weights"],
        state["bias"],
        params["leak_rate"],
        params["activation"],
    )


def _design(params: Params, state: State, inputs: Floats, *, must_be_stable: bool) -> Floats:
    reservoir = _reservoir(params, state)
    design = reservoir.run(inputs, spare_columns=inputs.shape[1] + 1, must_be_stable=must_be_stable)
    design[:, len(reservoir) : -1] = inputs
    design[:, -1] = 1.0
    return design
