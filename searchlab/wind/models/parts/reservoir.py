"""A reservoir and its states."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, cached_property, lru_cache
from typing import TYPE_CHECKING

import numpy as np

from searchlab.exceptions import CandidateError
from searchlab.support.arrays import Floats
from searchlab.wind.models.parts.reservoir_limits import (
    ACTIVATIONS,
    DIVERGED,
    HAS_DIVERGED,
    NOISE_PERIOD,
)

if TYPE_CHECKING:
    from searchlab.wind.models.parts.recurrence import Network

Allocate = Callable[[tuple[int, int]], Floats]


@dataclass(frozen=True, eq=False)
class Reservoir:
    """x(t) = f((1 - a) x(t-1) + a (W x(t-1) + input_weights' u(t) + bias)) + noise."""

    recurrent: Floats
    input_weights: Floats
    """A row for each input."""
    bias: Floats
    leak_rate: float = 1.0
    activation: str = "tanh"
    noise: float = 0.0

    def __len__(self) -> int:
        return len(self.bias)

    def network(self, input_count: int) -> "Network":
        """Its links, in the form that the kernels take."""
        shapes = self.recurrent.shape, self.input_weights.shape
        if shapes != ((len(self), len(self)), (input_count, len(self))):
            raise ValueError(f"weights of shapes {shapes} for {input_count} inputs")
        return self._network

    @cached_property
    def _network(self) -> "Network":
        from searchlab.wind.models.parts.recurrence import SPANS, Network

        # A row for each source: the units, then the inputs.
        weights = self.leak_rate * np.vstack([self.recurrent.T, self.input_weights])
        destinations, sources = np.nonzero(weights.T)
        return Network(
            (SPANS * sources).astype(np.uint32),
            np.bincount(destinations, minlength=len(self)).cumsum().astype(np.uint32),
            weights[sources, destinations].astype(float),
            np.asarray(self.leak_rate * self.bias, float),
            1.0 - self.leak_rate,
            ACTIVATIONS.index(self.activation),
            float(self.noise),
        )

    def run(
        self,
        inputs: Floats,
        *,
        first_step: int = 0,
        spare_columns: int = 0,
        must_be_stable: bool = False,
        allocate: Allocate = np.empty,
    ) -> Floats:
        """The state at every row, followed by unfilled columns for the caller, in Fortran order.

        A diverging reservoir raises if it `must_be_stable`. Otherwise its states are capped, so
        that what happens later cannot take an earlier forecast away.
        """
        columns = allocate((len(self) + spare_columns, len(inputs)))
        from searchlab.wind.models.parts.recurrence import run_in_lanes

        stable = run_in_lanes(
            columns[: len(self)],
            np.ascontiguousarray(inputs.T, float),
            self.network(inputs.shape[1]),
            self._noise_table(),
            first_step % NOISE_PERIOD,
            DIVERGED / 2 if must_be_stable else np.inf,
        )
        if not stable:
            raise CandidateError(HAS_DIVERGED)
        return columns.T

    def _noise_table(self) -> Floats:
        # With room to spare, since the kernels read whole vectors.
        return _noise_table(1024 * (len(self) // 1024 + 2))


@lru_cache(maxsize=1)
def random_reservoir(seed: int, size: int, connectivity: float, spectral_radius: float) -> Floats:
    """A sparse matrix, uniform on [-1, 1] and then scaled to the spectral radius."""
    rng = np.random.default_rng(seed)
    matrix = rng.uniform(-1, 1, (size, size)) * (rng.random((size, size)) < connectivity)
    radius = np.abs(np.linalg.eigvals(matrix)).max()
    # A matrix without a loop has radius 0 at any scale.
    return matrix * (spectral_radius / radius) if radius > 1e-3 else matrix


@cache
def _noise_table(width: int) -> Floats:
    """Noise is looked up by time, so that a saved model repeats the search's own forecasts."""
    return np.random.RandomState(0).uniform(-1, 1, NOISE_PERIOD + width)
