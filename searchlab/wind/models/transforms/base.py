"""The contract of a transform."""

from collections.abc import Mapping

from searchlab.space import Parameter, Params
from searchlab.support.arrays import Floats, Mask
from searchlab.wind.evaluation.dataset import Dataset
from searchlab.wind.models.family import State


class Transform:
    """Passes the target and the covariates through unchanged; subclasses change either."""

    parameters: Mapping[str, Parameter] = {}

    def fit(self, params: Params, data: Dataset, rows: Mask) -> State:
        """What it learns from the cutoffs in `rows`."""
        return {}

    def signals(self, params: Params, state: State, data: Dataset) -> Floats:
        """The columns that stand for the target."""
        return data.values[:, None]

    def covariates(self, params: Params, state: State, data: Dataset) -> Floats:
        return data.covariates

    def memory(self, params: Params, data: Dataset) -> int:
        """How many steps back its output reaches."""
        return 0
