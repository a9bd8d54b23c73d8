"""The reservoir's recurrence."""

from dataclasses import dataclass
from functools import cache, lru_cache

import numpy as np
from numba import njit
from numpy.typing import NDArray

from searchlab.arrays import Floats
from searchlab.exceptions import CandidateError

ACTIVATIONS = ("identity", "tanh", "logistic")
DIVERGED = 1e6
LANES = 8
"""The state is padded to whole SIMD registers."""
NOISE_PERIOD = 65521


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

    def run(
        self,
        inputs: Floats,
        *,
        first_step: int = 0,
        spare_columns: int = 0,
        must_be_stable: bool = False,
    ) -> Floats:
        """The state at every row, followed by unfilled columns for the caller's use.

        A diverging reservoir raises if it `must_be_stable`. Otherwise its states are capped, so
        that what happens later cannot take an earlier forecast away.
        """
        size = len(self)
        drive = np.zeros((inputs.shape[1] + 1, -(-size // LANES) * LANES))
        drive[:-1, :size] = self.leak_rate * self.input_weights
        drive[-1, :size] = self.leak_rate * self.bias
        # Ordered by source, so that successive additions go to different units and overlap.
        sources, destinations = np.nonzero(self.recurrent.T)
        states = np.empty((len(inputs), size + spare_columns))
        stable = _run(
            states,
            size,
            np.array(inputs, dtype=float, order="C"),
            drive,
            sources.astype(np.uint32),
            destinations.astype(np.uint32),
            self.leak_rate * self.recurrent[destinations, sources],
            1.0 - self.leak_rate,
            ACTIVATIONS.index(self.activation),
            float(self.noise),
            _noise_table(drive.shape[1]),
            first_step % NOISE_PERIOD,
            must_be_stable,
        )
        if not stable:
            raise CandidateError("the reservoir diverged")
        return states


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


@njit(inline="always", error_model="numpy", fastmath={"contract"})
def _tanh(x: float) -> float:
    """tanh to about 1e-15 in arithmetic alone, which unlike libm's can be vectorised.

    It sums the series of exp(z) - 1 at z = 2x / 128, then doubles z seven times.
    """
    z = min(max(x, -20.0), 20.0) * (1 / 64)
    z2 = z * z
    z4 = z2 * z2
    low = (1 / 2 + z * (1 / 6)) + z2 * (1 / 24 + z * (1 / 120))
    high = (1 / 720 + z * (1 / 5040)) + z2 * (1 / 40320 + z * (1 / 362880))
    grown = z + z2 * (low + z4 * high)
    for _ in range(7):
        grown = grown * (grown + 2.0)
    return grown / (grown + 2.0)


@njit(cache=True, error_model="numpy", fastmath={"contract", "nnan", "nsz"})
def _run(
    states: Floats,
    size: int,
    inputs: Floats,
    drive: Floats,
    sources: NDArray[np.uint32],
    destinations: NDArray[np.uint32],
    weights: Floats,
    kept: float,
    activation: int,
    noise: float,
    noise_table: Floats,
    noise_step: int,
    must_be_stable: bool,
) -> bool:
    input_count = inputs.shape[1]
    width = drive.shape[1]
    state = np.zeros(width)
    total = np.zeros(width)
    for row in range(len(inputs)):
        for unit in range(width):
            total[unit] = kept * state[unit] + drive[input_count, unit]
        for column in range(input_count):
            value = inputs[row, column]
            for unit in range(width):
                total[unit] += value * drive[column, unit]
        for link in range(len(weights)):
            total[destinations[link]] += weights[link] * state[sources[link]]
        # The stride keeps a unit's noise from reappearing in its neighbours a step later.
        start = np.uint64((noise_step + row) * 7919 % NOISE_PERIOD)
        if activation == 0:
            for unit in range(width):
                capped = min(max(total[unit], -DIVERGED), DIVERGED)
                state[unit] = capped + noise * noise_table[start + np.uint64(unit)]
            if must_be_stable and row % 16 == 0:
                for unit in range(size):
                    if abs(total[unit]) > DIVERGED:
                        return False
        else:
            gain, shift = (1.0, 0.0) if activation == 1 else (0.5, 0.5)
            for unit in range(width):
                squashed = gain * _tanh(gain * total[unit]) + shift
                state[unit] = squashed + noise * noise_table[start + np.uint64(unit)]
        for unit in range(size):
            states[row, unit] = state[unit]
    return True
