"""The reservoir's recurrence, run on several spans of the series at once, one to a SIMD lane.

A span cannot know its first state until the one before it has ended, so each starts from zero. A
second pass restarts each from its predecessor's end. A reservoir forgets, so that pass soon meets
the first one's states bit for bit and can stop; if it does not, another follows. The result is
exactly that of one step after another, so no state depends on a later input or on the length.
"""

from typing import NamedTuple

import numpy as np
from numba import njit
from numpy.typing import NDArray

from searchlab.arrays import Floats, Ints
from searchlab.models.parts.simd import (
    LANES,
    Vector,
    aligned_zeros,
    fma,
    greater,
    lesser,
    load,
    load_transposed,
    prefetch,
    splat,
    store,
)

ACTIVATIONS = ("identity", "tanh", "logistic")
DIVERGED = 1e6
NOISE_PERIOD = 65521
NOISE_STRIDE = 7919
"""It keeps a unit's noise from reappearing in its neighbours a step later."""
BLOCK_STEPS = 8


class Network(NamedTuple):
    """The links, those into one unit after those into another."""

    sources: NDArray[np.uint32]
    """LANES times each source's place among the units and then the inputs."""
    ends: NDArray[np.uint32]
    """Where each unit's links end."""
    weights: Floats
    bias: Floats
    kept: float
    activation: int
    noise: float


@njit(cache=True)
def run_in_lanes(
    states: Floats, inputs: Floats, network: Network, noise_table: Floats, phase: int, limit: float
) -> bool:
    """`states` has a row a unit, `inputs` a row an input. False if a span ends past `limit`."""
    size, steps = states.shape
    span = -(-steps // (LANES * BLOCK_STEPS)) * BLOCK_STEPS
    starts, stride = np.arange(LANES) * span, (size + len(inputs)) * LANES
    padded = np.zeros((len(inputs), LANES * span))
    for column in range(len(inputs)):
        for time in range(steps):
            padded[column, time] = inputs[column, time]
    # By step, then unit or input, then lane. Step 0 is the last of the block before.
    block, rows = aligned_zeros((BLOCK_STEPS + 1) * stride), np.arange(LANES) * stride
    noise = aligned_zeros((size + LANES) * LANES)
    for attempt in range(LANES if steps else 0):
        draws = (phase + starts) * NOISE_STRIDE % NOISE_PERIOD
        for first in range(0, span, BLOCK_STEPS):
            for column in range(len(inputs)):
                for step in range(0, BLOCK_STEPS, LANES):
                    given = load_transposed(padded, starts, column * LANES * span + first + step)
                    for k in range(LANES):
                        store(block, (step + k) * stride + (size + column) * LANES, given[k])
            for step in range(BLOCK_STEPS):
                if network.noise:
                    _draw_noise(noise, size, noise_table, draws)
                # The block is written to too many places at once for the processor to foresee.
                soon = step % LANES * span + first + (step // LANES + 1) * LANES - 1
                for unit in range(size):
                    prefetch(states, unit * steps + soon)
                _step(block, step * stride, (step + 1) * stride, network, noise)
            merged = attempt and _is_known(states, block, BLOCK_STEPS * stride, first, span)
            _write_block(states, block, rows, first, span)
            if merged:
                return True
            for unit in range(size):
                store(block, unit * LANES, load(block, BLOCK_STEPS * stride + unit * LANES))
        for lane, start in enumerate(starts):
            for unit in range(size):
                if abs(states[unit, min(start + span, steps) - 1]) > limit:
                    return False
                block[unit * LANES + lane] = states[unit, min(start, steps) - 1] if lane else 0.0
    return True


@njit(inline="always")
def _draw_noise(noise: Floats, size: int, table: Floats, draws: Ints) -> None:
    for unit in range(0, size, LANES):
        drawn = load_transposed(table, draws, unit)
        for k in range(LANES):
            store(noise, (unit + k) * LANES, drawn[k])
    for lane in range(LANES):
        draws[lane] += NOISE_STRIDE - NOISE_PERIOD * (draws[lane] + NOISE_STRIDE >= NOISE_PERIOD)


@njit(inline="always")
def _step(block: Floats, old: int, new: int, network: Network, noise: Floats) -> None:
    sources, ends, weights, bias, kept, activation, amplitude = network
    start = np.uint32(0)
    for unit, end in enumerate(ends):
        # Two sums in turn, since each addition waits for the one before it.
        even, odd = splat(kept) * load(block, old + unit * LANES), splat(bias[unit])
        for link in range(np.uint64(start), np.uint64(end)):
            even, odd = odd, fma(splat(weights[link]), load(block, old + sources[link]), even)
        store(block, new + unit * LANES, even + odd)
        start = end
    for unit in range(len(bias)):
        state = load(block, new + unit * LANES)
        if activation == 0:
            state = lesser(greater(state, splat(-DIVERGED)), splat(DIVERGED))
        elif activation == 1:
            state = _tanh(state)
        else:
            state = fma(_tanh(state * splat(0.5)), splat(0.5), splat(0.5))
        store(block, new + unit * LANES, fma(splat(amplitude), load(noise, unit * LANES), state))


@njit(inline="always")
def _is_known(states: Floats, block: Floats, last: int, first: int, span: int) -> bool:
    """Whether every span ends this block as it did in the pass before."""
    for lane in range(LANES):
        time = lane * span + first + BLOCK_STEPS - 1
        for unit in range(len(states) if time < states.shape[1] else 0):
            if states[unit, time] != block[last + unit * LANES + lane]:
                return False
    return True


@njit(inline="always")
def _write_block(states: Floats, block: Floats, rows: Ints, first: int, span: int) -> None:
    steps = states.shape[1]
    for step in range(0, BLOCK_STEPS, LANES):
        time, at = first + step, (step + 1) * rows[1]
        # The series ends within some span; those before it have all their steps.
        whole = (steps - time - LANES) // span + 1
        for unit in range(len(states)):
            spans = load_transposed(block, rows, at + unit * LANES)
            for lane in range(LANES):
                if lane < whole:
                    store(states, unit * steps + lane * span + time, spans[lane])
        for late in range(whole * span + time, steps):
            for unit in range(len(states)):
                states[unit, late] = block[at + rows[late % LANES] + unit * LANES + whole]


@njit
def _tanh(x: Vector) -> Vector:
    """tanh to about 1e-14 in arithmetic alone, which unlike libm's can be vectorised.

    It sums the series of exp(z) at z = 2x / 128, then squares that seven times.
    """
    z = lesser(greater(x, splat(-20.0)), splat(20.0)) * splat(1 / 64)
    z2, one = z * z, splat(1.0)
    low = fma(z2, fma(z, splat(1 / 120), splat(1 / 24)), fma(z, splat(1 / 6), splat(1 / 2)))
    high = fma(z, splat(1 / 362880), splat(1 / 40320))
    high = fma(z2, high, fma(z, splat(1 / 5040), splat(1 / 720)))
    power = one + fma(z2, fma(z2 * z2, high, low), z)
    for _ in range(6):
        power = power * power
    return one - splat(2.0) / fma(power, power, one)
