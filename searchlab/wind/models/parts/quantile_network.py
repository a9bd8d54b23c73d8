"""A network of two hidden layers that gives quantiles and a mean, trained by Adam (AdamW).

The first input is a site's place, which selects that site's own biases in the first layer.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from searchlab.support.arrays import Floats

Array = NDArray[Any]

BATCH = 256
FEWEST_STEPS = 400
"""A short series gets more epochs than it asks for, or the weights would hardly move."""
LARGEST_INPUT = 6.0
"""In deviations. An input far outside the training range must not carry the forecast with it."""


@dataclass(frozen=True, kw_only=True)
class NetworkSettings:
    units: int
    epochs: int
    learning_rate: float
    weight_decay: float
    input_noise: float
    """The deviation of noise added to the standardised inputs, which smooths the fit."""
    seed: int


def fit_network(
    table: Array, targets: Floats, sites: int, levels: tuple[float, ...], training: NetworkSettings
) -> dict[str, Any]:
    """The weights and scales. A NaN input counts as that input's mean."""
    sample = table[:: 1 + len(table) // 20_000, 1:].astype(float)
    known = np.maximum((~np.isnan(sample)).sum(axis=0), 1)
    mean = np.nansum(sample, axis=0) / known
    deviation = np.sqrt(np.nansum((sample - mean) ** 2, axis=0) / known)
    # An input that never varied in training has no learnt effect, so it is switched off.
    gain = np.divide(1, deviation, out=np.zeros_like(mean), where=deviation > 1e-6)
    state: dict[str, Any] = {"mean": mean, "gain": gain, "scale": float(targets.std()) or 1.0}
    wanted = (targets / state["scale"]).astype(np.float32)
    rng = np.random.default_rng(training.seed)
    weights = initial_weights(len(mean), training.units, sites, 1 + len(levels), rng)
    weights[-1][:] = [wanted.mean(), *np.quantile(wanted, levels)]
    inputs, site = _standardised(state, table, np.float32), table[:, 0].astype(int)
    _descend(weights, (inputs, site, wanted), np.array(levels, np.float32), training, rng)
    return state | {"weights": weights}


def run_network(state: dict[str, Any], table: Array) -> tuple[Floats, Floats]:
    """The mean, and the quantiles in rising order, of each row."""
    # In double precision, so that a row's result does not depend on the rows beside it.
    weights = [each.astype(float) for each in state["weights"]]
    inputs = _standardised(state, table, np.float64)
    outputs = state["scale"] * forward(weights, inputs, table[:, 0].astype(int))[-1]
    return outputs[:, 0], np.sort(outputs[:, 1:], axis=1)


def forward(weights: list[Array], inputs: Array, site: Array) -> tuple[Array, Array, Array]:
    first, site_biases, second, bias, last, last_bias = weights
    lower = inputs @ first
    lower += site_biases[site]
    upper = np.maximum(lower, 0, out=lower) @ second
    upper += bias
    np.maximum(upper, 0, out=upper)
    return lower, upper, upper @ last + last_bias


def _standardised(state: dict[str, Any], table: Array, kind: type) -> Array:
    inputs: Array = table[:, 1:].astype(kind, order="C")
    inputs -= state["mean"].astype(kind)
    inputs *= state["gain"].astype(kind)
    inputs[np.isnan(inputs)] = 0
    return np.asarray(np.clip(inputs, -LARGEST_INPUT, LARGEST_INPUT, out=inputs))


def initial_weights(
    inputs: int, units: int, sites: int, outputs: int, rng: np.random.Generator
) -> list[Array]:
    """Each layer's weights and biases. The last layer starts at zero."""
    shapes = [(inputs, units), (sites, units), (units, units), (1, units)]
    layers = [np.zeros(shape, np.float32) for shape in (*shapes, (units, outputs), (1, outputs))]
    for layer in layers[0], layers[2]:
        layer[:] = rng.standard_normal(layer.shape) / np.sqrt(len(layer))
    return layers


def _descend(
    weights: list[Array],
    examples: tuple[Array, Array, Array],
    levels: Array,
    training: NetworkSettings,
    rng: np.random.Generator,
) -> None:
    from searchlab.wind.models.parts.descent import descend

    count, width = examples[0].shape
    steps = max(FEWEST_STEPS, training.epochs * count // BATCH)
    order = np.concatenate([rng.permutation(count) for _ in range(1 + steps * BATCH // count)])
    batches = order[: steps * BATCH].reshape(steps, BATCH)
    # Drawing fresh noise for every batch would take longer than the gradient.
    noise = np.float32(training.input_noise) * rng.standard_normal((16 * BATCH, width), np.float32)
    noise_rows = rng.integers(15 * BATCH, size=steps)
    rates = float(training.learning_rate), float(training.weight_decay)
    descend(tuple(weights), examples, batches, noise, noise_rows, levels, *rates)
