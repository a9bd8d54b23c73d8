"""A network of two hidden layers that gives quantiles and a mean, trained by Adam (AdamW).

The first input is a site's place, which selects that site's own biases in the first layer.
"""

from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from searchlab.arrays import Floats

Array = NDArray[Any]

BATCH = 256
FEWEST_STEPS = 400
"""A short series gets more epochs than it asks for, or the weights would hardly move."""
LARGEST_INPUT = 6.0
"""In deviations. An input far outside the training range must not carry the forecast with it."""


@dataclass(frozen=True, kw_only=True)
class Training:
    units: int
    epochs: int
    learning_rate: float
    weight_decay: float
    input_noise: float
    """The deviation of noise added to the standardised inputs, which smooths the fit."""
    seed: int


def fit_network(
    table: Array, targets: Floats, sites: int, levels: tuple[float, ...], training: Training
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
    flat, weights = _initial_weights(
        [len(mean), training.units, training.units], sites, levels, rng
    )
    weights[-1][:] = [wanted.mean(), *np.quantile(wanted, levels)]
    inputs, site = _standardised(state, table, np.float32), table[:, 0].astype(int)
    _descend(flat, weights, (inputs, site, wanted), np.array(levels, np.float32), training, rng)
    return state | {"weights": [each.copy() for each in weights]}


def run_network(state: dict[str, Any], table: Array) -> tuple[Floats, Floats]:
    """The mean, and the quantiles in rising order, of each row."""
    # In double precision, so that a row's result does not depend on the rows beside it.
    weights = [each.astype(float) for each in state["weights"]]
    inputs = _standardised(state, table, np.float64)
    outputs = state["scale"] * forward(weights, inputs, table[:, 0].astype(int))[-1]
    return outputs[:, 0], np.sort(outputs[:, 1:], axis=1)


def forward(weights: list[Array], inputs: Array, site: Array) -> tuple[Array, Array, Array]:
    first, site_biases, second, bias, last, last_bias = weights
    lower = np.maximum(inputs @ first + site_biases[site], 0)
    upper = np.maximum(lower @ second + bias, 0)
    return lower, upper, upper @ last + last_bias


def gradient(
    weights: list[Array], inputs: Array, site: Array, targets: Array, levels: Array
) -> Array:
    """Of the mean pinball loss plus an eighth of the mean's squared error, as one vector."""
    lower, upper, outputs = forward(weights, inputs, site)
    errors = outputs - targets[:, None]
    errors[:, 0] /= 4
    errors[:, 1:] = ((errors[:, 1:] > 0) - levels) / len(levels)
    errors /= len(errors)
    by_upper = (errors @ weights[4].T) * (upper > 0)
    by_lower = (by_upper @ weights[2].T) * (lower > 0)
    at_site = (np.arange(len(weights[1]))[:, None] == site).astype(inputs.dtype)
    blocks = [inputs.T @ by_lower, at_site @ by_lower, lower.T @ by_upper, by_upper.sum(axis=0)]
    return np.concatenate([*blocks, upper.T @ errors, errors.sum(axis=0)], axis=None)


def _standardised(state: dict[str, Any], table: Array, kind: type) -> Array:
    inputs = (table[:, 1:] - state["mean"].astype(kind)) * state["gain"].astype(kind)
    inputs[np.isnan(inputs)] = 0
    return np.asarray(np.clip(inputs, -LARGEST_INPUT, LARGEST_INPUT, out=inputs))


def _initial_weights(
    widths: list[int], sites: int, levels: tuple[float, ...], rng: np.random.Generator
) -> tuple[Array, list[Array]]:
    """One vector, and each layer's weights and biases as views of it."""
    inputs, lower, upper = widths
    outputs = 1 + len(levels)
    shapes = [
        (inputs, lower),
        (sites, lower),
        (lower, upper),
        (upper,),
        (upper, outputs),
        (outputs,),
    ]
    edges = np.cumsum([0, *map(np.prod, shapes)])
    flat = np.zeros(edges[-1], np.float32)
    views = [
        flat[a:b].reshape(shape) for (a, b), shape in zip(pairwise(edges), shapes, strict=True)
    ]
    for layer in views[0], views[2]:
        layer[:] = rng.standard_normal(layer.shape) / np.sqrt(len(layer))
    return flat, views


def _descend(
    flat: Array,
    weights: list[Array],
    examples: tuple[Array, Array, Array],
    levels: Array,
    training: Training,
    rng: np.random.Generator,
) -> None:
    """Changes `flat` in place, at a rate that falls in a straight line to zero."""
    inputs, site, targets = examples
    steps = max(FEWEST_STEPS, training.epochs * len(inputs) // BATCH)
    passes = range(1 + steps * BATCH // len(inputs))
    order = np.concatenate([rng.permutation(len(inputs)) for _ in passes])
    # Drawing fresh noise for every batch would take longer than the gradient.
    noise = training.input_noise * rng.standard_normal((16 * BATCH, inputs.shape[1]), np.float32)
    decays = np.concatenate(
        [np.full(w.size, k % 2 == 0, np.float32) for k, w in enumerate(weights)]
    )
    momentum, energy = np.zeros_like(flat), np.zeros_like(flat)
    for step, start in enumerate(rng.integers(15 * BATCH, size=steps).tolist()):
        batch = order[step * BATCH : (step + 1) * BATCH]
        noisy = inputs[batch] + noise[start : start + BATCH]
        slope = gradient(weights, noisy, site[batch], targets[batch], levels)
        # The tiny constant keeps dead units' averages from becoming slow subnormal numbers.
        momentum += 0.1 * (slope - momentum) + 1e-20
        energy += 0.01 * (slope * slope - energy) + 1e-20
        rate = training.learning_rate * min((step + 1) / 50, 1 - step / steps)
        flat -= rate * (momentum / (np.sqrt(energy) + 1e-8) + training.weight_decay * decays * flat)
