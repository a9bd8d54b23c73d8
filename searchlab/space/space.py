"""A search space and its candidates."""

import hashlib
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from searchlab.exceptions import InputError, unknown_name
from searchlab.space.parameters import Integer, Parameter
from searchlab.space.values import stored

Params = Mapping[str, Any]
Genes = Mapping[str, NDArray[np.float32]]

WEIGHT_SEED = "weight_seed"
MOST_DRAWS = 50_000


@dataclass(frozen=True, eq=False)
class Candidate:
    params: Params
    weights: Genes = field(default_factory=dict)


@dataclass(frozen=True)
class WeightGenes:
    """Blocks of genes on [0, 1) whose side is set by one parameter."""

    size_parameter: str
    dimensions: Mapping[str, int]

    def draw(self, params: Params, rng: np.random.Generator) -> Genes:
        size = params[self.size_parameter]
        return {
            name: rng.random((size,) * dimensions, dtype=np.float32)
            for name, dimensions in self.dimensions.items()
        }

    def of(self, candidate: Candidate) -> Genes:
        """The candidate's own genes, or those that its weight seed stands for."""
        return candidate.weights or self.draw(
            candidate.params, np.random.default_rng(candidate.params[WEIGHT_SEED])
        )


@dataclass(frozen=True)
class Space:
    """The parameters that a search may vary.

    Args:
        parameters: Each name with its Real, Integer, Choice or Switch. A parameter's `when` may
            name only those before it.
        weights: Blocks of weights that the plain genetic algorithms evolve too.
        constraints: Functions of the active parameters, which say whether those are allowed.

    Example:
        >>> from searchlab.space import Real, Switch
        >>> space = Space({"trend": Switch(), "damping": Real(0.8, 1, when={"trend": [True]})})
        >>> space.active({"trend": False, "damping": 0.9})
        {'trend': False}
    """

    parameters: Mapping[str, Parameter] = field(default_factory=dict)
    weights: WeightGenes | None = None
    constraints: Sequence[Callable[[Params], bool]] = ()

    def __post_init__(self) -> None:
        earlier: list[str] = []
        for name, parameter in self.parameters.items():
            if not isinstance(parameter, Parameter):
                raise InputError(
                    f"{name!r} in the Space must be a Real, Integer, Choice or Switch."
                )
            for controller in parameter.when:
                if controller not in earlier:
                    raise unknown_name(f"earlier parameter for {name}:", controller, earlier)
            earlier.append(name)

    def sample(self, rng: np.random.Generator) -> Candidate:
        """A candidate at random. It is an allowed one, unless very many draws found none."""
        for _ in range(MOST_DRAWS):
            pairs = zip(self.parameters.items(), rng.random(len(self.parameters)), strict=True)
            params = {name: own.from_unit(float(position)) for (name, own), position in pairs}
            if self.allows(params):
                break
        return Candidate(params, self.weights.draw(params, rng) if self.weights else {})

    def allows(self, params: Params) -> bool:
        active = self.active(params) if self.constraints else params
        return all(constraint(active) for constraint in self.constraints)

    def seeded(self) -> "Space":
        """This space for searchers that cannot evolve weights: they search a seed instead."""
        if self.weights is None:
            return self
        return Space({**self.parameters, WEIGHT_SEED: Integer(0, 9999)}, None, self.constraints)

    def is_active(self, name: str, active_so_far: Params) -> bool:
        return all(
            controller in active_so_far and active_so_far[controller] in values
            for controller, values in self.parameters[name].when.items()
        )

    def active(self, params: Params) -> dict[str, Any]:
        """The parameters that have an effect."""
        active: dict[str, Any] = {}
        for name, parameter in self.parameters.items():
            if not parameter.when or self.is_active(name, active):
                active[name] = params[name]
        return active

    def reachable(self) -> list[str]:
        """The parameters that are active in at least one candidate."""
        names: list[str] = []
        for name, parameter in self.parameters.items():
            if all(
                controller in names and self.parameters[controller].allows_any(values)
                for controller, values in parameter.when.items()
            ):
                names.append(name)
        return names

    def free(self) -> list[str]:
        """The reachable parameters that have more than one value."""
        return [name for name in self.reachable() if len(self.parameters[name].grid(2)) > 1]

    def completed(self, active: Params) -> Candidate:
        """The candidate with these active parameters; the others take a placeholder."""
        return Candidate(
            {
                name: active[name] if name in active else parameter.from_unit(0.0)
                for name, parameter in self.parameters.items()
            }
        )

    def nearest(self, candidate: Candidate) -> Candidate:
        """The candidate moved into this space. A parameter that it lacks takes a middle value."""
        params = {
            name: own.nearest(candidate.params[name])
            if name in candidate.params
            else own.from_unit(0.5)
            for name, own in self.parameters.items()
        }
        if self.weights is None:
            return Candidate(params)
        size = self.weights.size_parameter
        if candidate.weights and params[size] == candidate.params[size]:
            return Candidate(params, candidate.weights)
        seed = candidate.params.get(WEIGHT_SEED, 0)
        return Candidate(params, self.weights.draw(params, np.random.default_rng(seed)))

    def key(self, candidate: Candidate) -> str:
        """Equal for candidates that differ in inactive parameters alone."""
        active = stored(self.active(candidate.params), self.parameters)
        digest = hashlib.sha256(repr(list(active.items())).encode())
        for block in candidate.weights.values():
            digest.update(block.tobytes())
        return digest.hexdigest()[:20]
