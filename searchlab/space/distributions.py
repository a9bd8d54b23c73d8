"""SciPy's distributions as parameters, as scikit-learn's RandomizedSearchCV takes them."""

from dataclasses import dataclass, field
from typing import Any

from searchlab.exceptions import InputError
from searchlab.space.parameters import Integer, Real

TAIL = 1e-6
"""The probability that is left out at an end which has no bound."""


@dataclass(frozen=True)
class Distributed(Real):
    """A number whose position from 0 to 1 is its quantile in a distribution."""

    distribution: Any = field(default=None, compare=False)
    label: str = ""

    def from_unit(self, position: float) -> Any:
        quantile = getattr(self.distribution, "ppf", None) or self.distribution.icdf
        value = min(max(float(quantile(min(max(position, TAIL), 1 - TAIL))), self.low), self.high)
        return round(value) if self.step else value

    def to_unit(self, value: Any) -> float:
        cumulative = self.distribution.cdf
        return float(cumulative(value) + cumulative(value - (self.step or 0))) / 2

    def nearest(self, value: Any) -> Any:
        inside = min(max(value, self.low), self.high)
        return round(inside) if self.step else float(inside)

    def describe(self) -> str:
        return self.label


def is_scipys(value: Any) -> bool:
    return type(value).__module__.startswith("scipy.stats") and hasattr(value, "cdf")


def as_distributed(distribution: Any) -> Real:
    """Uniform and log-uniform ones become plain ranges."""
    if not hasattr(distribution, "support") or hasattr(distribution, "freeze"):
        raise InputError(
            "A SciPy distribution in a space must be of one number and have its arguments, as "
            "loguniform(1e-4, 1) has."
        )
    family = getattr(distribution, "dist", None)
    name, (low, high) = getattr(family, "name", ""), map(float, distribution.support())
    if name in ("uniform", "loguniform", "reciprocal"):
        return Real(low, high, log=name != "uniform")
    if name == "randint":
        return Integer(int(low), int(high))
    quantile = distribution.ppf if family else distribution.icdf
    is_discrete = hasattr(family or distribution, "pmf") and not distribution.pmf(low + 0.5)
    is_discrete = is_discrete and bool(distribution.pmf(quantile(0.5)))
    label = str(distribution)
    if family:
        keywords = (f"{key}={own}" for key, own in distribution.kwds.items())
        label = f"{name}({', '.join([*map(str, distribution.args), *keywords])})"
    return Distributed(
        float(quantile(TAIL)),
        float(quantile(1 - TAIL)),
        step=1 if is_discrete else None,
        distribution=distribution,
        label=label,
    )
