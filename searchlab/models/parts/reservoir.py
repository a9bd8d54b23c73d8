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
BLOCK_ROWS = 64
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
        with_ones = np.ones((len(inputs), len(drive)))
        with_ones[:, :-1] = inputs
        states = np.empty((len(inputs), size + spare_columns))
        stable = _run(
            states,
            size,
            with_ones,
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
    """tanh to about 1e-14 in arithmetic alone, which unlike libm's can be vectorised.

    It sums the series of exp(z) at z = 2x / 128, then squares that seven times.
    """
    z = min(max(x, -20.0), 20.0) * (1 / 64)
    z2 = z * z
    z4 = z2 * z2
    low = (1 / 2 + z * (1 / 6)) + z2 * (1 / 24 + z * (1 / 120))
    high = (1 / 720 + z * (1 / 5040)) + z2 * (1 / 40320 + z * (1 / 362880))
    power = 1.0 + (z + z2 * (low + z4 * high))
    for _ in range(7):
        power *= power
    return 1.0 - 2.0 / (power + 1.0)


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
    """Works through blocks that stay in cache, whose rows start as the drive and end as states."""
    width = np.uint64(drive.shape[1])
    block = np.zeros((BLOCK_ROWS + 1, drive.shape[1]))
    flat = block.reshape(-1)
    gain, shift = (1.0, 0.0) if activation == 1 else (0.5, 0.5)
    for first in range(0, len(inputs), BLOCK_ROWS):
        rows = min(BLOCK_ROWS, len(inputs) - first)
        np.dot(inputs[first : first + rows], drive, block[1 : rows + 1])
        for row in range(rows):
            # Unsigned indices spare numba its check for negative ones, which stops vectorising.
            old = np.uint64(row) * width
            new = old + width
            for link in range(len(weights)):
                flat[new + destinations[link]] += weights[link] * flat[old + sources[link]]
            # The stride keeps a unit's noise from reappearing in its neighbours a step later.
            draw = np.uint64(noise_step + first + row) * np.uint64(7919) % np.uint64(NOISE_PERIOD)
            if activation == 0:
                for unit in range(width):
                    total = min(
                        max(flat[new + unit] + kept * flat[old + unit], -DIVERGED), DIVERGED
                    )
                    flat[new + unit] = total + noise * noise_table[draw + unit]
            else:
                for unit in range(width):
                    total = gain * _tanh(gain * (flat[new + unit] + kept * flat[old + unit]))
                    flat[new + unit] = total + (shift + noise * noise_table[draw + unit])
        for row in range(rows):
            source, destination = block[row + 1], states[first + row]
            for column in range(size):
                destination[column] = source[column]
        block[0] = block[rows]
        if must_be_stable and np.abs(block[0]).max() > DIVERGED / 2:
            return False
    return True
