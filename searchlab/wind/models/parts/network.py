"""A network with one hidden layer, and its derivatives."""

from dataclasses import dataclass

import numpy as np

from searchlab.support.arrays import Floats


@dataclass(frozen=True)
class Network:
    """Its weights are one flat vector: each hidden unit's in turn, then each linear output's."""

    inputs: int
    hidden: int
    outputs: int
    activation: str = "tanh"

    @property
    def hidden_weight_count(self) -> int:
        return self.hidden * (self.inputs + 1)

    def initial_weights(self, rng: np.random.Generator) -> Floats:
        hidden = rng.uniform(-1, 1, self.hidden_weight_count) / np.sqrt(self.inputs)
        output = rng.uniform(-0.3, 0.3, self.outputs * (self.hidden + 1)) / np.sqrt(self.hidden)
        return np.concatenate([hidden, output])

    def layers(self, weights: Floats) -> tuple[Floats, Floats]:
        split = self.hidden_weight_count
        return weights[:split].reshape(self.hidden, -1), weights[split:].reshape(self.outputs, -1)

    def forward(self, weights: Floats, inputs: Floats) -> tuple[Floats, Floats]:
        """Hidden activity and outputs. Like `inputs`, from `with_bias`, they have a row a unit."""
        hidden_weights, output_weights = self.layers(weights)
        activity = np.empty((self.hidden + 1, inputs.shape[1]))
        activity[-1] = 1.0
        if self.activation == "tanh":
            np.tanh(hidden_weights @ inputs, out=activity[:-1])
        else:
            activity[:-1] = 0.5 * np.tanh(0.5 * hidden_weights @ inputs) + 0.5
        return activity, output_weights @ activity

    def slopes(self, activity: Floats) -> Floats:
        units = activity[:-1]
        return 1 - units * units if self.activation == "tanh" else units * (1 - units)


def with_bias(inputs: Floats) -> Floats:
    """Examples as columns, above a row of ones."""
    columns = np.ones((inputs.shape[1] + 1, len(inputs)))
    columns[:-1] = inputs.T
    return columns


class SquaredError:
    """Half the sum of a network's squared errors over the targets that are known."""

    def __init__(self, network: Network, inputs: Floats, targets: Floats) -> None:
        self.network = network
        self._inputs = with_bias(inputs)
        self._targets = np.ascontiguousarray(np.nan_to_num(targets).T)
        self._unknown = np.nonzero(np.isnan(targets).T)
        self.count = targets.size - len(self._unknown[0])
        self._last: tuple[Floats, Floats, Floats] | None = None

    def _errors(self, weights: Floats) -> tuple[Floats, Floats]:
        # Trainers ask for the derivatives at the point whose value they have just seen.
        if self._last is None or not np.array_equal(self._last[0], weights):
            activity, errors = self.network.forward(weights, self._inputs)
            errors -= self._targets
            errors[self._unknown] = 0.0
            self._last = weights.copy(), activity, errors
        return self._last[1:]

    def value(self, weights: Floats) -> float:
        errors = self._errors(weights)[1]
        return 0.5 * float(np.vdot(errors, errors))

    def gradient(self, weights: Floats) -> Floats:
        activity, errors = self._errors(weights)
        output_weights = self.network.layers(weights)[1]
        hidden_errors = (output_weights[:, :-1].T @ errors) * self.network.slopes(activity)
        return np.concatenate([hidden_errors @ self._inputs.T, errors @ activity.T], axis=None)

    def gauss_newton(self, weights: Floats) -> Floats:
        """J'J, from one Gram matrix however many outputs there are.

        Unknown targets count here though not in the gradient: that shortens a step slightly and
        moves no minimum.
        """
        network = self.network
        activity = self._errors(weights)[0]
        slopes = network.slopes(activity)
        split = network.hidden_weight_count
        gram = np.zeros((split + len(activity),) * 2)
        for start in range(0, activity.shape[1], 2048):
            block = slice(start, start + 2048)
            by_weight = (slopes[:, None, block] * self._inputs[None, :, block]).reshape(split, -1)
            stacked = np.concatenate([by_weight, activity[:, block]])
            gram += stacked @ stacked.T
        fan_out = np.repeat(network.layers(weights)[1][:, :-1], network.inputs + 1, axis=1)
        matrix = np.zeros((len(weights), len(weights)))
        matrix[:split, :split] = gram[:split, :split] * (fan_out.T @ fan_out)
        for output, scale in enumerate(fan_out):
            own = slice(split + output * len(activity), split + (output + 1) * len(activity))
            matrix[own, own] = gram[split:, split:]
            matrix[own, :split] = gram[split:, :split] * scale
            matrix[:split, own] = matrix[own, :split].T
        return matrix
