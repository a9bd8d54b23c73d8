"""Any scikit-learn regressor on lags, as a family."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from searchlab.exceptions import unknown_name
from searchlab.space import Parameter, Params
from searchlab.support.arrays import Floats, Mask
from searchlab.wind.models.family import State
from searchlab.wind.models.hybrid import Hybrid
from searchlab.wind.models.learners.base import Learner
from searchlab.wind.models.parts.estimators import FittedEstimators, unpacked


class RegressorLearner(Learner):
    """One clone of the estimator for each horizon."""

    def __init__(self, estimator: Any, parameters: Mapping[str, Parameter]) -> None:
        for name in parameters:
            if name not in estimator.get_params():
                raise unknown_name("estimator parameter", name, estimator.get_params())
        self._estimator, self.parameters = estimator, parameters
        self.settings = re.sub(r" at 0x\w+", "", repr(estimator.get_params()))

    def fit(self, params: Params, inputs: Floats, targets: Floats, rows: Mask) -> State:
        estimators = []
        for target in targets.T:
            known = rows & ~np.isnan(target)
            estimators.append(self._unfitted(params).fit(inputs[known], target[known]))
        training = {"inputs": inputs[rows], "targets": targets[rows]}
        return {"fitted": FittedEstimators(estimators, training)}

    def predict(self, params: Params, state: State, inputs: Floats) -> Floats:
        fitted = self._fitted(params, state, inputs.shape[1])
        return np.column_stack([each.predict(inputs) for each in fitted])

    def _unfitted(self, params: Params) -> Any:
        from sklearn.base import clone

        unseeded = [
            name
            for name, value in self._estimator.get_params().items()
            if name.endswith("random_state") and value is None
        ]
        chosen = dict.fromkeys(unseeded, 0) | {name: params[name] for name in self.parameters}
        return clone(self._estimator).set_params(**clone(chosen, safe=False))

    def _fitted(self, params: Params, state: State, inputs: int) -> list[Any]:
        """The estimators, from memory or from either form in which they are stored."""
        stored = state.get("fitted", state)
        if isinstance(stored, FittedEstimators):
            return stored.estimators
        if "skops" in stored:
            estimators = unpacked(stored["skops"], self._unfitted(params), inputs)
            state["fitted"] = FittedEstimators(estimators, {}, stored["skops"])
            return estimators
        every_row = np.ones(len(stored["inputs"]), bool)
        return self.fit(params, stored["inputs"], stored["targets"], every_row)["fitted"].estimators


def regressor_family(
    estimator: Any, parameters: Mapping[str, Parameter] | None = None, *, name: str | None = None
) -> Hybrid:
    """A family that fits a scikit-learn regressor on lags, once for each horizon.

    Args:
        estimator: An unfitted regressor or pipeline.
        parameters: The estimator's parameters to search, by the names that `set_params` takes.
            The number of lags is searched as well.
        name: The family's name. By default it is that of the estimator's class.

    Example:
        >>> from sklearn.linear_model import Ridge
        >>> from searchlab.space import Real
        >>> family = regressor_family(Ridge(), {"alpha": Real(0.01, 10, log=True)})
        >>> family.name, family.space.free()
        ('Ridge', ['lags', 'lag_choice', 'alpha'])
    """
    kind = type(estimator).__name__
    return Hybrid(
        name or kind,
        f"scikit-learn's {kind} on lags",
        learner="regressor",
        learners={"regressor": RegressorLearner(estimator, parameters or {})},
    )
