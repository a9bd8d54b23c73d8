"""Parameter kinds, and the candidates drawn from them."""

from searchlab.space.parameters import Choice, Integer, Parameter, Real, Switch
from searchlab.space.space import WEIGHT_SEED, Candidate, Params, Space, WeightGenes

__all__ = [
    "WEIGHT_SEED",
    "Candidate",
    "Choice",
    "Integer",
    "Parameter",
    "Params",
    "Real",
    "Space",
    "Switch",
    "WeightGenes",
]
