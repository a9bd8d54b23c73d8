"""The reservoir's recurrence, one step after another in NumPy. `recurrence` is its fast form."""

from collections.abc import Callable

import numpy as np

from searchlab.arrays import Floats

DIVERGED = 1e6
NOISE_PERIOD = 65521
NOISE_STRIDE = 7919
"""It keeps a unit's noise from reappearing in its neighbours a step later."""
SECONDS_A_STEP = 4e-6

ACTIVATIONS: dict[str, Callable[[Floats], Floats]] = {
    "identity": lambda x: np.minimum(np.maximum(x, -DIVERGED), DIVERGED),
    "tanh": np.tanh,
    "logistic": lambda x: 0.5 + 0.5 * np.tanh(0.5 * x),
}


def stepped(transition: Floats, drive: Floats, activation: str, noise: Floats | None) -> Floats:
    """x(t) = f(transition x(t-1) + drive(t)) + noise(t), with a row a step."""
    activate, state, states = ACTIVATIONS[activation], np.zeros(len(transition)), []
    for step, row in enumerate(drive):
        state = activate(transition.dot(state) + row)
        if noise is not None:
            state += noise[step]
        states.append(state)
    return np.reshape(states, drive.shape)
