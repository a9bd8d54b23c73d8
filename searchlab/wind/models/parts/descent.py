"""Training the quantile network by AdamW, compiled. `quantile_network` describes the network."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from searchlab.wind.compiling import compiled

Array = NDArray[Any]
Layers = tuple[Array, Array, Array, Array, Array, Array]
"""Each layer's weights and biases. All are matrices, and the first biases have a row a site."""

WARM_UP_STEPS = 50
kernel = compiled(fastmath=True, error_model="numpy")


@kernel
def gradient(
    weights: Layers, inputs: Array, site: Array, targets: Array, levels: Array, slopes: Layers
) -> None:
    """Writes into `slopes` the gradient of the mean pinball loss plus an eighth of the mean's
    squared error."""
    first, site_biases, second, bias, last, last_bias = weights
    only_row = np.zeros_like(site)
    lower = _rectified(inputs @ first, site_biases, site)
    upper = _rectified(lower @ second, bias, only_row)
    errors = upper @ last
    slopes[5][:] = 0
    for row in range(len(errors)):
        for k in range(errors.shape[1]):
            error = errors[row, k] + last_bias[0, k] - targets[row]
            slope = ((error > 0) - levels[k - 1]) / len(levels) if k else error / 4
            errors[row, k] = slope / len(errors)
            slopes[5][0, k] += errors[row, k]
    # The library multiplies small matrices faster when the second one is not a transposed view.
    by_upper = _through_units(errors @ last.T.copy(), upper, only_row, slopes[3])
    by_lower = _through_units(by_upper @ second.T.copy(), lower, site, slopes[1])
    np.dot(inputs.T, by_lower, slopes[0])
    np.dot(lower.T, by_upper, slopes[2])
    np.dot(upper.T, errors, slopes[4])


@kernel
def descend(
    weights: Layers,
    examples: tuple[Array, Array, Array],
    batches: Array,
    noise: Array,
    noise_rows: Array,
    levels: Array,
    learning_rate: float,
    weight_decay: float,
) -> None:
    """Changes `weights` in place, at a rate that falls in a straight line to zero.

    Each step takes a row of `batches`, and adds the `noise` from its row in `noise_rows` on.
    """
    inputs, site, targets = examples
    slopes, momentum, energy = _zeros_like(weights), _zeros_like(weights), _zeros_like(weights)
    noisy = np.empty((batches.shape[1], inputs.shape[1]), inputs.dtype)
    for step, batch in enumerate(batches):
        for row, example in enumerate(batch):
            own, added = inputs[example], noise[noise_rows[step] + row]
            for column in range(len(own)):
                noisy[row, column] = own[column] + added[column]
        gradient(weights, noisy, site[batch], targets[batch], levels, slopes)
        rate = learning_rate * min((step + 1) / WARM_UP_STEPS, 1 - step / len(batches))
        for k in range(len(weights)):
            decay = np.float32(0.0 if k % 2 else weight_decay)
            _update(weights[k], slopes[k], momentum[k], energy[k], np.float32(rate), decay)


@kernel
def _rectified(sums: Array, biases: Array, bias_rows: Array) -> Array:
    for row in range(len(sums)):
        own = biases[bias_rows[row]]
        for unit in range(len(own)):
            sums[row, unit] = max(sums[row, unit] + own[unit], np.float32(0))
    return sums


@kernel
def _through_units(slopes: Array, outputs: Array, bias_rows: Array, by_bias: Array) -> Array:
    """The slopes before the rectifiers, from those after them. Writes the biases' too."""
    by_bias[:] = 0
    for row in range(len(slopes)):
        own = by_bias[bias_rows[row]]
        for unit in range(len(own)):
            slope = slopes[row, unit] if outputs[row, unit] > 0 else np.float32(0)
            slopes[row, unit] = slope
            own[unit] += slope
    return slopes


@kernel
def _update(
    weights: Array, slopes: Array, momentum: Array, energy: Array, rate: float, decay: float
) -> None:
    w, g, m, e = weights.ravel(), slopes.ravel(), momentum.ravel(), energy.ravel()
    # This keeps dead units' averages from becoming slow subnormal numbers.
    tiny = np.float32(1e-20)
    for k in range(len(w)):
        m[k] += np.float32(0.1) * (g[k] - m[k]) + tiny
        e[k] += np.float32(0.01) * (g[k] * g[k] - e[k]) + tiny
        w[k] -= rate * (m[k] / (np.sqrt(e[k]) + np.float32(1e-8)) + decay * w[k])


@kernel
def _zeros_like(layers: Layers) -> Layers:
    a, b, c, d, e, f = layers
    zero = np.zeros_like
    return zero(a), zero(b), zero(c), zero(d), zero(e), zero(f)
