"""Constants that a reservoir and its compiled recurrence share."""

ACTIVATIONS = ("identity", "tanh", "logistic")
DIVERGED = 1e6
NOISE_PERIOD = 65521
NOISE_STRIDE = 7919
"""It keeps a unit's noise from reappearing in its neighbours a step later."""

HAS_DIVERGED = "the reservoir diverged"
KEEPS_ITS_STATE = "it does not forget: its reservoir keeps its initial state"
"""The two causes for which a reservoir is rejected on purpose."""
