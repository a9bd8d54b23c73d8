"""The reservoir's recurrence, run on several spans of the series at once, one to a SIMD lane.

A span cannot know its first state until the one before it has ended, so each starts from zero.
A second pass restarts each from its predecessor's end. A reservoir forgets, so that pass soon meets
the first one's states bit for bit and can stop. Spans that still differ are then rerun one by one.
The result is exactly that of one step after another, so no state depends on a later input or on
the length.
"""

from typing import Any, NamedTuple

import numpy as np
from numba import njit
from numpy.typing import NDArray

from searchlab.support.arrays import Floats, Ints
from searchlab.wind.compiling import compiled
from searchlab.wind.models.parts.reservoir_limits import DIVERGED, NOISE_PERIOD, NOISE_STRIDE
from searchlab.wind.models.parts.simd import (
    CACHE_LINE,
    Vector,
    aligned_zeros,
    fma,
    greater,
    lesser,
    load_and_splat,
    load_transposed,
    prefetch,
    store,
)

SPANS = CACHE_LINE
"""Also the steps in a block, which makes a unit's part of it a square."""

load, splat = load_and_splat(SPANS)


class Network(NamedTuple):
    """The links, those into one unit after those into another."""

    sources: NDArray[np.uint32]
    """SPANS times each source's place among the units and then the inputs."""
    ends: NDArray[np.uint32]
    """Where each unit's links end."""
    weights: Floats
    bias: Floats
    kept: float
    activation: int
    noise: float


@compiled
def run_in_lanes(
    states: Floats, inputs: Floats, network: Network, noise_table: Floats, phase: int, limit: float
) -> bool:
    """`states` has a row a unit, `inputs` a row an input. False if a span ends past `limit`."""
    steps = states.shape[1]
    span = max(1, -(-steps // SPANS**2)) * SPANS
    for start in range(0, steps, span):
        stop = min(start + span, steps)
        # The first pass settles the first span, and the second pass the second at least.
        if start <= span:
            _run_all_spans(states, inputs, network, noise_table, phase, span, start > 0)
        else:
            _run_one_span(states, inputs, network, noise_table, phase, start, stop)
        for unit in range(len(states)):
            if abs(states[unit, stop - 1]) > limit:
                return False
    return True


@compiled
def states_converge(
    initial: Floats, inputs: Floats, network: Network, steps: int, tolerance: float
) -> bool:
    """Whether the columns of `initial` become one state within `steps` rows of the same inputs.

    `inputs` has a row a step, and starts again when it runs out.
    """
    size, width = len(initial), inputs.shape[1]
    old, new = 0, (size + width) * SPANS
    block, no_noise = aligned_zeros(2 * new), aligned_zeros((size + SPANS) * SPANS)
    # Assigning a slice would take numba seconds longer to compile.
    for unit in range(size):
        store(block, unit * SPANS, load(initial, unit * SPANS))
    for step in range(1, steps + 1):
        for column in range(width):
            given = inputs[(step - 1) % len(inputs), column]
            store(block, old + (size + column) * SPANS, splat(given))
        _step_all_spans(block, old, new, network, no_noise, 0)
        old, new = new, old
        if step % 16 == 0 or step == steps:
            spread, largest = 0.0, 1.0
            for unit in range(old, old + size * SPANS, SPANS):
                largest = max(largest, abs(block[unit]))
                for lane in range(1, SPANS):
                    spread = max(spread, abs(block[unit + lane] - block[unit]))
            if spread <= tolerance * largest or largest > DIVERGED / 2:
                return largest <= DIVERGED / 2
    return False


@njit
def _run_all_spans(
    states: Floats,
    inputs: Floats,
    network: Network,
    noise_table: Floats,
    phase: int,
    span: int,
    again: bool,
) -> None:
    size, steps = states.shape
    starts, stride = np.arange(SPANS) * span, (size + len(inputs)) * SPANS
    padded = np.zeros((len(inputs), SPANS * span))
    for column in range(len(inputs)):
        for time in range(steps):
            padded[column, time] = inputs[column, time]
    # By step, then unit or input, then lane. Step 0 is the last of the block before.
    block, rows = aligned_zeros((SPANS + 1) * stride), np.arange(SPANS) * stride
    noise, draws = aligned_zeros((size + SPANS) * SPANS), _first_draw(phase + starts)
    for lane in range(1, SPANS if again else 0):
        for unit in range(size):
            block[unit * SPANS + lane] = states[unit, min(starts[lane], steps) - 1]
    for first in range(0, span, SPANS):
        for column in range(len(inputs)):
            given = load_transposed(padded, starts, column * SPANS * span + first)
            for step in range(SPANS):
                store(block, step * stride + (size + column) * SPANS, given[step])
        for step in range(SPANS):
            if network.noise:
                _draw_noise(noise, size, noise_table, draws)
            # The block is written to too many places at once for the processor to foresee.
            for unit in range(size):
                prefetch(states, unit * steps + step * span + first + SPANS - 1)
            _step_all_spans(block, step * stride, (step + 1) * stride, network, noise, 0)
        merged = again and _is_known(states, block, SPANS * stride, first, span)
        _write_block(states, block, rows, first, span)
        if merged:
            return
        for unit in range(size):
            store(block, unit * SPANS, load(block, SPANS * stride + unit * SPANS))


@njit
def _run_one_span(
    states: Floats,
    inputs: Floats,
    network: Network,
    noise_table: Floats,
    phase: int,
    start: int,
    stop: int,
) -> None:
    size, draw = len(states), _first_draw(phase + start)
    old, new = 0, (size + len(inputs)) // SPANS * SPANS + SPANS
    both = aligned_zeros(2 * new)
    for unit in range(size):
        both[unit] = states[unit, start - 1]
    for time in range(np.uint64(start), np.uint64(stop)):
        for column in range(len(inputs)):
            both[old + size + column] = inputs[column, time]
        _step_one_span(both, old, new, network, noise_table, draw)
        old, new, draw = new, old, _next_draw(draw)
        for unit in range(size):
            if states[unit, time] != both[old + unit]:
                break
        else:
            return
        for unit in range(size):
            states[unit, time] = both[np.uint64(old + unit)]


@njit(inline="always")
def _first_draw(time: Any) -> Any:
    return time * NOISE_STRIDE % NOISE_PERIOD


@njit(inline="always")
def _next_draw(draw: int) -> int:
    return draw + NOISE_STRIDE - NOISE_PERIOD * (draw + NOISE_STRIDE >= NOISE_PERIOD)


@njit(inline="always")
def _draw_noise(noise: Floats, size: int, table: Floats, draws: Ints) -> None:
    for unit in range(0, size, SPANS):
        drawn = load_transposed(table, draws, unit)
        for k in range(SPANS):
            store(noise, (unit + k) * SPANS, drawn[k])
    for lane in range(SPANS):
        draws[lane] = draw = _next_draw(draws[lane])
        for unit in range(0, size + SPANS, SPANS):
            prefetch(table, draw + unit)


def _stepper(spans: int) -> Any:
    """One step of that many spans. Every number of them rounds alike."""
    load_spans, splat_spans = load_and_splat(spans)

    @njit(inline="always")
    def step(block: Floats, old: int, new: int, network: Network, noise: Floats, draw: int) -> None:
        sources, ends, weights, bias, kept, activation, amplitude = network
        link = np.uint64(0)
        for unit in range(len(ends)):
            # Two sums in turn, since each addition waits for the one before it.
            even = splat_spans(kept) * load_spans(block, old + unit * spans)
            odd = splat_spans(bias[unit])
            while link < ends[unit]:
                source = load_spans(block, old + sources[link] // (SPANS // spans))
                even, odd = odd, fma(splat_spans(weights[link]), source, even)
                link += np.uint64(1)
            store(block, new + unit * spans, even + odd)
        for at in range(0, len(bias) * spans, SPANS):
            state = load(block, new + at)
            if activation == 0:
                state = lesser(greater(state, splat(-DIVERGED)), splat(DIVERGED))
            elif activation == 1:
                state = _tanh(state)
            else:
                state = fma(_tanh(state * splat(0.5)), splat(0.5), splat(0.5))
            store(block, new + at, fma(splat(amplitude), load(noise, draw + at), state))

    return step


_step_all_spans, _step_one_span = _stepper(SPANS), _stepper(1)


@njit(inline="always")
def _is_known(states: Floats, block: Floats, last: int, first: int, span: int) -> bool:
    """Whether every span ends this block as it did in the pass before."""
    for lane in range(SPANS):
        time = lane * span + first + SPANS - 1
        for unit in range(len(states) if time < states.shape[1] else 0):
            if states[unit, time] != block[last + unit * SPANS + lane]:
                return False
    return True


@njit(inline="always")
def _write_block(states: Floats, block: Floats, rows: Ints, first: int, span: int) -> None:
    steps, at = states.shape[1], rows[1]
    # The series ends within some span; those before it have all their steps.
    whole = (steps - first - SPANS) // span + 1
    for unit in range(len(states)):
        spans = load_transposed(block, rows, at + unit * SPANS)
        for lane in range(SPANS):
            if lane < whole:
                store(states, unit * steps + lane * span + first, spans[lane])
    for late in range(whole * span + first, steps):
        for unit in range(len(states)):
            states[unit, late] = block[at + rows[late % SPANS] + unit * SPANS + whole]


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
