"""The learners that any transform can be put in front of."""

from searchlab.wind.models.learners.anfis import AnfisLearner
from searchlab.wind.models.learners.base import Learner
from searchlab.wind.models.learners.esn import EsnLearner
from searchlab.wind.models.learners.linear import LinearLearner
from searchlab.wind.models.learners.mlp import MlpLearner

LEARNERS: dict[str, Learner] = {
    "esn": EsnLearner(),
    "mlp": MlpLearner(),
    "anfis": AnfisLearner(),
    "linear": LinearLearner(),
}
