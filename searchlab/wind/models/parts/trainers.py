"""Ways to train a network. Each reports its weights after every epoch, until told to stop."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from searchlab.support.arrays import Floats
from searchlab.wind.models.parts.line_search import (
    FletcherReeves,
    OneStepSecant,
    PowellBeale,
    descend_along,
)
from searchlab.wind.models.parts.network import SquaredError

GoOn = Callable[[Floats], bool]

LARGEST_DAMPING = 1e10
LARGEST_FULL_BFGS = 200


def levenberg_marquardt(error: SquaredError, weights: Floats, go_on: GoOn) -> None:
    damping = 1e-3 * error.count
    while step := _damped_step(error, weights, error.gauss_newton(weights), damping, 0.0):
        weights, damping = step
        if not go_on(weights):
            return


def bayesian_regularisation(error: SquaredError, weights: Floats, go_on: GoOn) -> None:
    """Levenberg-Marquardt with a weight decay set by MacKay's evidence rule (Foresee and Hagan)."""
    from scipy.linalg import lapack

    damping, decay = 1e-3 * error.count, 1e-2
    while True:
        curvature = error.gauss_newton(weights)
        step = _damped_step(error, weights, curvature, damping, decay)
        if step is None or not go_on(step[0]):
            return
        weights, damping = step
        factor, failed = lapack.dpotrf(curvature + decay * np.eye(len(weights)))
        if not failed:
            effective = len(weights) - decay * np.square(lapack.dtrtri(factor)[0]).sum()
            noise_variance = 2 * error.value(weights) / max(error.count - effective, 1.0)
            decay = max(effective * noise_variance / (weights @ weights), 1e-9)


def _damped_step(
    error: SquaredError, weights: Floats, curvature: Floats, damping: float, decay: float
) -> tuple[Floats, float] | None:
    """The first step that lowers the error as damping rises, and the damping to try next."""
    from scipy.linalg import lapack

    before = error.value(weights) + 0.5 * decay * weights @ weights
    gradient = error.gradient(weights) + decay * weights
    while damping < LARGEST_DAMPING:
        damped = curvature.copy()
        damped.flat[:: len(weights) + 1] += damping + decay
        _, step, failed = lapack.dposv(damped.T, gradient, lower=True, overwrite_a=True)
        moved = weights - step
        if not failed and error.value(moved) + 0.5 * decay * moved @ moved < before:
            return moved, max(damping / 5, 1e-12)
        damping *= 10
    return None


def scaled_conjugate_gradient(error: SquaredError, weights: Floats, go_on: GoOn) -> None:
    """Moller (1993): conjugate directions, with a trust parameter in place of a line search."""
    value, descent = error.value(weights), -error.gradient(weights)
    direction, trust, steps = descent, 1e-6, 0
    while (length := float(direction @ direction)) > 1e-24 and trust < LARGEST_DAMPING:
        probe = 1e-4 / np.sqrt(length)
        bend = float(direction @ (error.gradient(weights + probe * direction) + descent) / probe)
        if bend + trust * length <= 0:
            trust = -2 * bend / length
        bend += trust * length
        slope = float(direction @ descent)
        moved = weights + slope / bend * direction
        moved_value = error.value(moved)
        agreement = 2 * bend * (value - moved_value) / max(slope**2, 1e-300)
        if agreement >= 0.75:
            trust /= 4
        elif agreement < 0.25:
            trust += bend * (1 - agreement) / length
        if agreement > 0:
            previous, descent, steps = descent, -error.gradient(moved), steps + 1
            carried = descent @ (descent - previous) / slope if steps % len(weights) else 0.0
            weights, value, direction = moved, moved_value, descent + carried * direction
        if not go_on(weights):
            return


def rprop(error: SquaredError, weights: Floats, go_on: GoOn) -> None:
    """Each weight's step grows while its gradient keeps its sign, and halves when that turns."""
    steps = np.full(len(weights), 0.02)
    previous = np.zeros(len(weights))
    while True:
        sign = np.sign(error.gradient(weights))
        kept = sign * previous
        steps = np.clip(steps * np.select([kept > 0, kept < 0], [1.2, 0.5], 1.0), 1e-9, 1.0)
        previous = np.where(kept < 0, 0.0, sign)
        weights = weights - steps * previous
        if not go_on(weights):
            return


def gradient_descent(
    error: SquaredError, weights: Floats, go_on: GoOn, *, inertia: float = 0.0, growth: float = 1.0
) -> None:
    """Batch gradient descent, whose rate is multiplied by `growth` whenever the error falls.

    A step that raises the error by over 4% is undone and halves the rate, so it cannot diverge.
    """
    rate, velocity, value = 1 - inertia, np.zeros(len(weights)), error.value(weights)
    while True:
        velocity = inertia * velocity - rate * error.gradient(weights) / error.count
        moved_value = error.value(weights + velocity)
        if moved_value <= 1.04 * value:
            rate *= growth if moved_value < value else 1.0
            weights, value = weights + velocity, moved_value
        else:
            rate, velocity = rate / 2, np.zeros(len(weights))
        if not go_on(weights):
            return


def bfgs(error: SquaredError, weights: Floats, go_on: GoOn) -> None:
    # SciPy's full update is cubic in the number of weights.
    method = "BFGS" if len(weights) <= LARGEST_FULL_BFGS else "L-BFGS-B"
    _scipy_minimise(method, error, weights, go_on)


def conjugate_gradient(error: SquaredError, weights: Floats, go_on: GoOn) -> None:
    _scipy_minimise("CG", error, weights, go_on)


def _scipy_minimise(method: str, error: SquaredError, weights: Floats, go_on: GoOn) -> None:
    from scipy.optimize import minimize

    def after_epoch(intermediate_result: Any) -> None:
        if not go_on(intermediate_result.x.copy()):
            raise StopIteration

    minimize(
        lambda point: (error.value(point) / error.count, error.gradient(point) / error.count),
        weights,
        jac=True,
        method=method,
        tol=1e-10,
        callback=after_epoch,
    )


@dataclass(frozen=True)
class Trainer:
    run: Callable[[SquaredError, Floats, GoOn], None]
    steps_per_epoch: int
    """First-order steps are cheap and short, so several count as one epoch."""
    stops_early: bool = True


TRAINERS = {
    "levenberg-marquardt": Trainer(levenberg_marquardt, 1),
    "bayesian": Trainer(bayesian_regularisation, 1, stops_early=False),
    "scaled-cg": Trainer(scaled_conjugate_gradient, 4),
    "rprop": Trainer(rprop, 5),
    "momentum": Trainer(partial(gradient_descent, inertia=0.9), 8),
    "bfgs": Trainer(bfgs, 4),
    "cg": Trainer(conjugate_gradient, 3),
    "powell-beale": Trainer(partial(descend_along, PowellBeale), 3),
    "fletcher-reeves": Trainer(partial(descend_along, FletcherReeves), 3),
    "one-step-secant": Trainer(partial(descend_along, OneStepSecant), 3),
    "gradient-descent": Trainer(gradient_descent, 8),
    "adaptive-rate": Trainer(partial(gradient_descent, inertia=0.9, growth=1.05), 8),
}
