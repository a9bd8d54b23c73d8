"""The learners that any transform can be put in front of."""

from searchlab.models.learners.anfis import AnfisLearner
from searchlab.models.learners.base import Learner
from searchlab.models.learners.esn import EsnLearner
from searchlab.models.learners.linear import LinearLearner
from searchlab.models.learners.mlp import MlpLearner

LEARNERS: dict[str, Learner] = {
    "esn": EsnLearner(),
    "mlp": MlpLearner(),
    "anfis": AnfisLearner(),
    "linear": LinearLearner(),
}
