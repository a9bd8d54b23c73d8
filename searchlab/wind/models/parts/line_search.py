"""Trainers that choose a direction from the last steps and then search along it."""

import warnings
from abc import ABC, abstractmethod
from collections.abc import Callable

from searchlab.support.arrays import Floats
from searchlab.wind.models.parts.network import SquaredError


class DirectionRule(ABC):
    """Chooses each direction after the first, which is that of steepest descent."""

    def __init__(self) -> None:
        self._steps = 0

    @abstractmethod
    def following(self, direction: Floats, length: float, before: Floats, after: Floats) -> Floats:
        """The next direction, after a step of `length` took the gradient from before to after."""


class FletcherReeves(DirectionRule):
    """Conjugate gradients (Fletcher and Reeves 1964), restarted after a step for each weight."""

    def following(self, direction: Floats, length: float, before: Floats, after: Floats) -> Floats:
        self._steps += 1
        if self._steps % len(after) == 0:
            return -after
        return -after + (after @ after) / (before @ before) * direction


class PowellBeale(DirectionRule):
    """Beale's three-term conjugate gradients, with Powell's (1977) test for when to restart."""

    def following(self, direction: Floats, length: float, before: Floats, after: Floats) -> Floats:
        change, size = after - before, after @ after
        two_terms = -after + (after @ change) / (direction @ change) * direction
        if 0 < self._steps < len(after) and abs(before @ after) < 0.2 * size:
            first, first_change = self._restart
            three_terms = two_terms + (after @ first_change) / (first @ first_change) * first
            if -1.2 * size <= three_terms @ after <= -0.8 * size:
                self._steps += 1
                return three_terms
        self._restart: tuple[Floats, Floats] = direction, change
        self._steps = 1
        return two_terms


class OneStepSecant(DirectionRule):
    """Battiti (1992): one BFGS update of the identity, so that no matrix is stored."""

    def following(self, direction: Floats, length: float, before: Floats, after: Floats) -> Floats:
        step, change = length * direction, after - before
        curvature = step @ change
        along_change = step @ after / curvature
        along_step = change @ after / curvature - (1 + change @ change / curvature) * along_change
        return -after + along_step * step + along_change * change


def descend_along(
    rule: type[DirectionRule], error: SquaredError, weights: Floats, go_on: Callable[[Floats], bool]
) -> None:
    """Train along the directions of `rule`, starting it again whenever one leads nowhere."""
    from scipy.optimize import line_search

    def value(point: Floats) -> float:
        return error.value(point) / error.count

    def gradient(point: Floats) -> Floats:
        return error.gradient(point) / error.count

    now, slope, earlier = value(weights), gradient(weights), None
    directions, direction, is_steepest = rule(), -slope, True
    while True:
        with warnings.catch_warnings(action="ignore"):
            length = line_search(value, gradient, weights, direction, slope, now, earlier, c2=0.1)[
                0
            ]
        if not length or direction @ slope >= 0:
            if is_steepest:
                return
            directions, direction, is_steepest, earlier = rule(), -slope, True, None
            continue
        weights = weights + length * direction
        earlier, now, before, slope = now, value(weights), slope, gradient(weights)
        direction, is_steepest = directions.following(direction, length, before, slope), False
        if not go_on(weights):
            return
