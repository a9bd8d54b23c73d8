"""Any scikit-learn regressor on lags, as a family."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from searchlab.arrays import Floats, Mask
from searchlab.exceptions import unknown_name
from searchlab.models.family import State
from searchlab.models.hybrid import Hybrid
from searchlab.models.learners.base import Learner
from searchlab.space import Parameter, Params


class RegressorLearner(Learner):
    """Its state is its training rows: an arbitrary estimator cannot be saved without pickle."""

    def __init__(self, estimator: Any, parameters: Mapping[str, Parameter]) -> None:
        for name in parameters:
            if name not in estimator.get_params():
                raise unknown_name("estimator parameter", name, estimator.get_params())
        self._estimator, self.parameters = estimator, parameters

    def fit(self, params: Params, inputs: Floats, targets: Floats, rows: Mask) -> State:
        return {"inputs": inputs[rows], "targets": targets[rows]}

    def predict(self, params: Params, state: State, inputs: Floats) -> Floats:
        from sklearn.base import clone

        unseeded = [
            name
            for name, value in self._estimator.get_params().items()
            if name.endswith("random_state") and value is None
        ]
        chosen = dict.fromkeys(unseeded, 0) | {name: params[name] for name in self.parameters}
        columns = []
        for target in state["targets"].T:
            known = ~np.isnan(target)
            estimator = clone(self._estimator).set_params(**chosen)
            columns.append(estimator.fit(state["inputs"][known], target[known]).predict(inputs))
        return np.column_stack(columns)


def regressor_family(
    estimator: Any, parameters: Mapping[str, Parameter] | None = None, *, name: str | None = None
) -> Hybrid:
    """A family that searches the estimator's `parameters` and the lags, one fit a horizon."""
    kind = type(estimator).__name__
    return Hybrid(
        name or kind,
        f"scikit-learn's {kind} on lags",
        learner="regressor",
        learners={"regressor": RegressorLearner(estimator, parameters or {})},
    )
