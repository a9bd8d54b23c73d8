"""The echo state property, tested by running a reservoir from several initial states.

A spectral radius cannot settle it. A tanh reservoir with a large radius may forget because its
inputs saturate it, and one with a small radius may hold two stable states.
"""

from functools import cache

import numpy as np

from searchlab.exceptions import CandidateError
from searchlab.support.arrays import Floats
from searchlab.wind.models.parts.reservoir import Reservoir
from searchlab.wind.models.parts.reservoir_limits import KEEPS_ITS_STATE

RESERVOIR_MEMORY = 1000
"""The most steps of history that a reservoir's forecast may depend on."""
UNPENALISED_TOLERANCE = 1e-11
"""A readout without a penalty can magnify a difference between states a billion times."""
PLACES = 3


def check_echo_state(
    reservoir: Reservoir,
    inputs: Floats,
    steps: int = RESERVOIR_MEMORY,
    tolerance: float = UNPENALISED_TOLERANCE,
) -> None:
    """Raise CandidateError unless different initial states agree within `steps` steps.

    The reservoir is driven from three places in `inputs`. It is also held at their mean and at
    their lowest row, as a filled gap or a stopped turbine would hold it.
    """
    from searchlab.wind.models.parts.recurrence import SPANS, states_converge

    network, initial = reservoir.network(inputs.shape[1]), _initial_states(len(reservoir), SPANS)
    drives = [inputs[[inputs[:, 0].argmin()]], inputs.mean(axis=0, keepdims=True)]
    drives += [inputs[place * len(inputs) // PLACES :] for place in range(PLACES)]
    for drive in drives:
        rows = np.array(drive[:steps], float, order="C")
        if not states_converge(initial, rows, network, steps, tolerance):
            raise CandidateError(KEEPS_ITS_STATE)


@cache
def _initial_states(size: int, count: int) -> Floats:
    """A column for each: all zeros, all ones, all minus ones, and random signs."""
    states = np.random.RandomState(0).choice([-1.0, 1.0], (size, count))
    states[:, :3] = 0.0, 1.0, -1.0
    return states
