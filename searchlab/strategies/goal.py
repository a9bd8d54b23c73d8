"""What makes one trial better than another: its metrics, their directions and their bounds."""

import math
import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from searchlab.exceptions import InputError
from searchlab.strategies.results import Result

Metrics = Mapping[str, Any]

SIGNS = {"min": 1, "max": -1}
BOUND = re.compile(r"\s*([^<>=]+?)\s*([<>]=?)\s*([-+]?[\d_]*\.?\d*(?:[eE][-+]?\d+)?)\s*")


class Constraint(NamedTuple):
    metric: str
    relation: str
    bound: float

    @classmethod
    def of(cls, text: Any) -> "Constraint":
        match = BOUND.fullmatch(str(text))
        try:
            return cls(match[1], match[2], float(match[3]))  # type: ignore[index]
        except (TypeError, ValueError):
            raise InputError(
                f"Write a constraint as 'size <= 100' or 'recall >= 0.9', not {text!r}."
            ) from None

    @staticmethod
    def is_bound_on(text: str, names: Collection[str]) -> bool:
        """Whether the text sets one of these names against a number."""
        return bool((match := BOUND.fullmatch(text)) and match[1] in names)

    def excess(self, value: float) -> float:
        excess = (value - self.bound) * (1 if "<" in self.relation else -1)
        return excess if excess or "=" in self.relation else math.ulp(self.bound)

    def __str__(self) -> str:
        return f"{self.metric} {self.relation} {self.bound:.15g}"


@dataclass(frozen=True)
class Goal:
    metrics: tuple[str, ...] = ("fitness",)
    modes: tuple[str, ...] = ("min",)
    constraints: tuple[Constraint, ...] = ()
    optional: frozenset[str] = frozenset()
    """The metrics whose bounds apply only to a trial that reports them."""

    @classmethod
    def of(
        cls,
        metric: str | Sequence[str],
        mode: str | Sequence[str],
        constraints: str | Sequence[str] = (),
        optional: Collection[str] = (),
    ) -> "Goal":
        """One mode serves for all the metrics."""
        metrics, modes, bounds = (
            (each,) if isinstance(each, str) else tuple(each)
            for each in (metric, mode, constraints)
        )
        modes = modes * len(metrics) if isinstance(mode, str) else modes
        if not metrics or len(set(metrics)) != len(modes) or not set(modes) <= SIGNS.keys():
            raise InputError(
                f"Give each metric once, and for each a mode, min or max. These are "
                f"{list(metrics)} and {list(modes)}."
            )
        return cls(metrics, modes, tuple(map(Constraint.of, bounds)), frozenset(optional))

    @property
    def needed(self) -> list[str]:
        bounded = (each.metric for each in self.constraints if each.metric not in self.optional)
        return list(dict.fromkeys([*self.metrics, *bounded]))

    def loss(self, value: float) -> float:
        """A value of the first metric as a loss, or a loss as its value."""
        return SIGNS[self.modes[0]] * value

    def result(self, metrics: Metrics | None) -> Result:
        """A trial that lacks a needed metric, or whose value is not finite, has failed."""
        values = {name: as_number((metrics or {}).get(name)) for name in self.needed}
        if not all(map(math.isfinite, values.values())):
            return Result((math.inf,) * len(self.metrics))
        pairs = zip(self.metrics, self.modes, strict=True)
        excesses = (e.excess(as_number((metrics or {}).get(e.metric))) for e in self.constraints)
        return Result(
            tuple(SIGNS[mode] * values[name] for name, mode in pairs),
            tuple(-1.0 if math.isnan(each) else each for each in excesses),
        )


def as_number(value: Any) -> float:
    """NaN for anything else."""
    try:
        return math.nan if isinstance(value, str) else float(value)
    except (TypeError, ValueError):
        return math.nan
