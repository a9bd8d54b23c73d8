"""Ridge regression."""

import numpy as np

from searchlab.space import Params, Real
from searchlab.support.arrays import Floats, Mask
from searchlab.wind.evaluation.fitness import CrossValidation
from searchlab.wind.evaluation.folds import Folds
from searchlab.wind.models.family import State
from searchlab.wind.models.learners.base import Learner
from searchlab.wind.models.parts.readout import cross_validate_readout, fit_readout

RIDGE_LAMBDA = Real(1e-3, 3, log=True)


class LinearLearner(Learner):
    parameters = {"ridge_lambda": RIDGE_LAMBDA}

    def fit(self, params: Params, inputs: Floats, targets: Floats, rows: Mask) -> State:
        return {"readout": fit_readout(_design(inputs), targets, rows, params["ridge_lambda"])}

    def predict(self, params: Params, state: State, inputs: Floats) -> Floats:
        return _design(inputs) @ state["readout"]

    def cross_validate(self, params: Params, inputs: Floats, folds: Folds) -> CrossValidation:
        return cross_validate_readout(_design(inputs), folds, params["ridge_lambda"])


def _design(inputs: Floats) -> Floats:
    return np.column_stack([inputs, np.ones(len(inputs))])
