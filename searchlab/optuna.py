"""The genetic algorithm as an Optuna sampler."""

from typing import Any

from searchlab.space import Parameter


def as_parameter(distribution: Any) -> Parameter:
    raise NotImplementedError
