"""The kinds of parameter. Each maps [0, 1] onto its values, which is all a searcher needs."""

import math
import operator
import re
from abc import ABC, abstractmethod
from collections.abc import Iterable, KeysView, Mapping, Sequence, Set
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from searchlab.exceptions import InputError


@dataclass(frozen=True, kw_only=True)
class Parameter(ABC):
    when: Mapping[str, Sequence[Any]] = field(default_factory=dict)
    """It has an effect only while each of these earlier parameters has one of these values."""
    mutable: bool = True

    def __post_init__(self) -> None:
        if not isinstance(self.when, Mapping):
            raise InputError(f"Write `when` as {{'kind': ['poly']}}, not {self.when!r}.")
        # A bare value means itself, and not its letters.
        when = {n: own if _is_several(own) else [own] for n, own in self.when.items()}
        object.__setattr__(self, "when", {name: _listed(own) for name, own in when.items()})

    @abstractmethod
    def from_unit(self, position: float) -> Any: ...

    @abstractmethod
    def to_unit(self, value: Any) -> float: ...

    @abstractmethod
    def describe(self) -> str: ...

    def exactly(self) -> str:
        """What `describe` rounds or leaves out."""
        conditions = [f"{name} in {_text(list(own))}" for name, own in self.when.items()]
        return f"used when {' and '.join(conditions)}" if conditions else "always used"

    def allows_any(self, values: Sequence[Any]) -> bool:
        return True

    @abstractmethod
    def holds(self, value: Any) -> bool:
        """Whether it can take this very value."""

    def nearest(self, value: Any) -> Any:
        """`value` if it is one of this parameter's, and otherwise one that is."""
        return self.from_unit(min(max(self.to_unit(value), 0.0), 1.0))

    def values(self, most: int) -> list[Any] | None:
        """All its values, if there are no more than `most`."""
        return None

    def grid(self, points: int) -> list[Any]:
        positions = [index / (points - 1) for index in range(points)] if points > 1 else [0.5]
        return list(dict.fromkeys(self.from_unit(position) for position in positions))


@dataclass(frozen=True)
class Real(Parameter):
    """A number between two ends.

    Args:
        low: The least value.
        high: The greatest value.
        log: Search on a logarithmic scale.
        step: Take only multiples of this above `low`.
        when: Other parameters, each with the values at which this one has an effect.

    Example:
        >>> round(Real(0.01, 100, log=True).from_unit(0.5), 6)
        1.0
    """

    low: float
    high: float
    log: bool = False
    step: float | None = None
    ceiling: float = math.inf
    """How far a user may widen the range."""

    def __post_init__(self) -> None:
        super().__post_init__()
        if not (_is_number(self.low) and _is_number(self.high)):
            raise InputError(f"A range needs two numbers, not {self.low!r} and {self.high!r}.")
        if self.step is not None and not 0 <= self.step < math.inf:
            raise InputError(f"A range's step must be above 0, not {self.step}.")
        if not (math.isfinite(self.low) and math.isfinite(self.high) and self.low <= self.high):
            raise InputError(f"{self.low} to {self.high} is not a range: give the low end first.")
        if self.log and self.low <= 0:
            raise InputError(f"A logarithmic range must start above 0, not at {self.low}.")

    def _ends(self) -> tuple[float, float]:
        # Half a step of margin makes the end values as likely as the others.
        margin = (self.step or 0) / 2
        if self.log:
            return math.log(max(self.low - margin, self.low / 2)), math.log(self.high + margin)
        return self.low - margin, self.high + margin

    def from_unit(self, position: float) -> Any:
        start, end = self._ends()
        value = start + position * (end - start)
        if self.log:
            value = math.exp(value)
        if self.step:
            last = math.floor((self.high - self.low) / self.step + 1e-9)
            value = self.low + self.step * min(max(round((value - self.low) / self.step), 0), last)
        return float(min(max(value, self.low), self.high))

    def to_unit(self, value: Any) -> float:
        start, end = self._ends()
        position = math.log(value) if self.log else value
        return (position - start) / (end - start) if end > start else 0.5

    def values(self, most: int) -> list[Any] | None:
        if not self.step:
            return [float(self.low)] if self.low == self.high else None
        count = math.floor((self.high - self.low) / self.step + 1e-9) + 1
        return (
            [self.nearest(self.low + k * self.step) for k in range(count)]
            if count <= most
            else None
        )

    def nearest(self, value: Any) -> Any:
        inside = min(max(value, self.low), self.high)
        return super().nearest(inside) if self.step else float(inside)

    def holds(self, value: Any) -> bool:
        is_inside = _is_number(value) and self.low <= value <= self.high
        return bool(is_inside and math.isclose(self.nearest(value), value, abs_tol=1e-12))

    def exactly(self) -> str:
        steps = f" in steps of {self.step:.15g}" if self.step else ""
        return f"{self.low:.15g} to {self.high:.15g}{steps}, {super().exactly()}"

    def describe(self) -> str:
        return f"{self.low:g} to {self.high:g}" + (" (log)" if self.log else "")


@dataclass(frozen=True)
class Integer(Real):
    """Whole numbers, both ends included. Its arguments are those of Real.

    Example:
        >>> Integer(1, 3).grid(3)
        [1, 2, 3]
    """

    step: float | None = 1

    def __post_init__(self) -> None:
        super().__post_init__()
        if any(each % 1 for each in (self.low, self.high, self.step or 1)):
            raise InputError(
                f"An Integer's ends and step must be whole, and these are {self.low}, {self.high} "
                f"and {self.step}. Round them, or use Real."
            )

    def from_unit(self, position: float) -> int:
        return round(super().from_unit(position))

    def describe(self) -> str:
        return f"{self.low:.0f} to {self.high:.0f}" + (" (log)" if self.log else "")


@dataclass(frozen=True)
class Choice(Parameter):
    """One of a list of values.

    Args:
        options: The values that are searched.
        also: Values that a user may ask for, but that are not searched by default.
        when: Other parameters, each with the values at which this one has an effect.

    Example:
        >>> Choice(("tanh", "identity"), also=("logistic",)).describe()
        'tanh, identity (or logistic)'
    """

    options: Sequence[Any]
    also: Sequence[Any] = ()

    def __post_init__(self) -> None:
        super().__post_init__()
        if not isinstance(self.options, Iterable) or isinstance(self.options, Mapping):
            raise InputError(f"A choice takes a list of values, not {self.options!r:.60}.")
        object.__setattr__(self, "options", _listed(self.options))
        if not self.options:
            raise InputError("A choice needs at least one value.")

    def from_unit(self, position: float) -> Any:
        return self.options[min(int(position * len(self.options)), len(self.options) - 1)]

    def to_unit(self, value: Any) -> float:
        if (place := self.place_of(value)) is None:
            raise ValueError(f"{value!r} is not one of {self.describe()}")
        return (place + 0.5) / len(self.options)

    def place_of(self, value: Any) -> int | None:
        """The very object comes first: `True` equals `1`, and arrays have no plain equality."""
        for is_it in (operator.is_, _equal):
            for place, option in enumerate(self.options):
                if is_it(option, value):
                    return place
        return None

    def allows_any(self, values: Sequence[Any]) -> bool:
        return any(self.place_of(value) is not None for value in values)

    def holds(self, value: Any) -> bool:
        return self.place_of(value) is not None

    def nearest(self, value: Any) -> Any:
        return self.options[self.place_of(value) or 0]

    def values(self, most: int) -> list[Any] | None:
        return list(self.options)

    def grid(self, points: int) -> list[Any]:
        return list(self.options)

    def describe(self) -> str:
        also = f" (or {', '.join(map(str, self.also))})" if self.also else ""
        return _text(", ".join(map(str, self.options)) + also)


@dataclass(frozen=True)
class Switch(Choice):
    """Off or on.

    Example:
        >>> Switch().grid(2)
        [False, True]
    """

    options: Sequence[Any] = (False, True)


def _is_several(values: Any) -> bool:
    return isinstance(values, Iterable) and not isinstance(values, str | bytes)


def _listed(values: Any) -> Sequence[Any]:
    """An array's numbers become Python's, and a set gets an order that every process agrees on."""
    if isinstance(values, Sequence):
        return values
    if isinstance(values, Set) and not isinstance(values, KeysView):
        return sorted(values, key=lambda each: (0, each) if _is_number(each) else (1, _text(each)))
    return values.tolist() if getattr(values, "ndim", 0) == 1 else list(values)


def _is_number(value: Any) -> bool:
    return isinstance(value, int | float | np.number)


def _text(value: Any) -> str:
    return re.sub(r" at 0x\w+", "", str(value))


def _equal(first: Any, second: Any) -> bool:
    try:
        return bool(first == second)
    except ValueError:
        return False
