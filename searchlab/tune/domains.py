"""Tune's `param_space` as a Space, and candidates back as configs."""

import copy
import re
from collections.abc import Collection, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from statistics import NormalDist
from typing import Any

import numpy as np
from ray.tune.search import sample

from searchlab.exceptions import InputError, unknown_name
from searchlab.space import Candidate, Choice, Integer, Parameter, Params, Real, Space
from searchlab.space.distributions import as_distributed, is_scipys

ABSENT = object()
Domain = sample.Domain | Real


class OutsideError(InputError):
    def __init__(self, reason: str) -> None:
        super().__init__(f"The starting point {reason}.")
        self.reason = reason


@dataclass(frozen=True)
class Normal(Real):
    """Spans six deviations on either side of its mean."""

    def _distribution(self) -> NormalDist:
        return NormalDist((self.low + self.high) / 2, (self.high - self.low) / 12)

    def from_unit(self, position: float) -> float:
        value = self._distribution().inv_cdf(min(max(position, 1e-9), 1 - 1e-9))
        return round(value / self.step) * self.step if self.step else value

    def values(self, most: int) -> list[Any] | None:
        return None

    def to_unit(self, value: Any) -> float:
        return self._distribution().cdf(value)


class TuneSpace:
    """Domains inside an option of a `tune.choice` become parameters that it switches on."""

    def __init__(self, param_space: Mapping[str, Any]) -> None:
        self._template = _skeleton(dict(param_space))
        parameters: dict[str, Parameter] = {}
        _collect(self._template, "", {}, parameters)
        self.space = Space(parameters)

    def equals(self, other: "TuneSpace") -> bool:
        return self.space == other.space and _options(self._template) == _options(other._template)

    def labels(self) -> dict[str, tuple[Any, ...]]:
        """For each choice, its options as users know them. One that holds domains is `option N`."""
        return {
            name: tuple(
                f"option {k}" if _has_domains(o) else o for k, o in enumerate(leaf.categories)
            )
            for name, leaf in _leaves(self._template, "")
            if isinstance(leaf, sample.Categorical)
        }

    def constants(self) -> dict[str, Any]:
        return {name: leaf for name, leaf in _leaves(self._template, "") if not _has_domains(leaf)}

    def check_names(self, point: Mapping[str, Any]) -> None:
        known = [name for name, _ in _leaves(self._template, "")]
        for name in _flat(point, known):
            if name not in known:
                raise unknown_name("parameter", name, known)

    def check_constants(self, point: Mapping[str, Any]) -> None:
        given = _flat(point, [name for name, _ in _leaves(self._template, "")])
        constants = self.constants()
        for name in given.keys() & constants.keys():
            if given[name] is not constants[name] and not np.array_equal(
                given[name], constants[name]
            ):
                raise InputError(
                    f"The starting point has {name}={given[name]!r}, and the space fixes it at "
                    f"{constants[name]!r}. Make it a tune.choice, or leave it out."
                )

    def searched_part(self, point: Mapping[str, Any]) -> dict[str, Any]:
        """What `point` has of this space's parameters. It must have them all."""
        names = [name for name, own in self.space.parameters.items() if not own.when]
        given = _flat(point, names)
        if lacking := [name for name in names if name not in given]:
            raise OutsideError(f"lacks {lacking[0]}")
        return {name: given[name] for name in names}

    def config(self, candidate: Candidate) -> dict[str, Any]:
        return dict(_resolved(self._template, "", candidate.params))

    def candidate(self, point: Mapping[str, Any], rest: Candidate) -> Candidate:
        """A given point, nested or keyed `a/b`; what it leaves out is taken from `rest`."""
        return Candidate({**rest.params, **_matched(self._template, "", point, point)})


def _children(value: Any, name: str) -> list[tuple[Any, str, Any]]:
    """The key, the parameter's name and the value of each entry of a container."""
    is_sequence = type(value) in (list, tuple)
    entries = value.items() if isinstance(value, dict) else enumerate(value) if is_sequence else ()
    return [(key, f"{name}/{key}" if name else str(key), item) for key, item in entries]


def _leaves(value: Any, name: str) -> Iterator[tuple[str, Any]]:
    """Domains and constants, and inside a choice those of the options that hold domains."""
    children = _children(value, name) if _has_domains(value) or not name else []
    if not children:
        yield name, value
    for _, own, item in children:
        yield from _leaves(item, own)
    for place, option in enumerate(
        value.categories if isinstance(value, sample.Categorical) else ()
    ):
        if _has_domains(option):
            yield from _leaves(option, f"{name}[{place}]")


def _flat(value: Any, leaves: Collection[str], name: str = "") -> dict[str, Any]:
    """A point by its names `a/b`, taken apart as far as those of `leaves`."""
    children = [] if name in leaves else _children(value, name)
    if not children:
        return {name: value} if name else {}
    return {k: v for _, own, item in children for k, v in _flat(item, leaves, own).items()}


def _has_domains(value: Any) -> bool:
    return isinstance(value, Domain) or any(_has_domains(item) for *_, item in _children(value, ""))


def _collect(value: Any, name: str, when: dict[str, Any], found: dict[str, Parameter]) -> None:
    if isinstance(value, dict) and value.keys() == {"grid_search"}:
        raise InputError("searchlab cannot use tune.grid_search. Use tune.choice instead.")
    if isinstance(value, Domain):
        found[name] = replace(_parameter(name, value), when=when)
    for place, option in enumerate(
        value.categories if isinstance(value, sample.Categorical) else ()
    ):
        _collect(option, f"{name}[{place}]", {name: [place]}, found)
    for _, own_name, item in _children(value, name):
        _collect(item, own_name, when, found)


def _resolved(value: Any, name: str, params: Params) -> Any:
    if isinstance(value, sample.Categorical):
        option = value.categories[params[name]]
        return copy.copy(_resolved(option, f"{name}[{params[name]}]", params))
    if isinstance(value, Domain):
        return params[name]
    entries = {key: _resolved(item, own, params) for key, own, item in _children(value, name)}
    return (
        value
        if not entries
        else entries
        if isinstance(value, dict)
        else type(value)(entries.values())
    )


def _matched(value: Any, name: str, given: Any, flat: Mapping[str, Any] | None) -> dict[str, Any]:
    """The parameters that make `value` into `given`. Inside a choice, where `flat` is None, the
    constants must agree too, since they tell its options apart."""
    given = flat.get(name, given) if flat else given
    if isinstance(value, Domain) and given is ABSENT:
        return {}
    if isinstance(value, sample.Categorical):
        for place, option in enumerate(value.categories):
            with suppress(InputError):
                return {name: place} | _matched(option, f"{name}[{place}]", given, None)
    elif isinstance(value, Domain):
        if isinstance(given, int | float | np.number) and _holds(value, given):
            return {name: _parameter(name, value).nearest(given)}
    elif children := _children(value, name):
        entries = {key: item for key, _, item in _children(given, name)}
        if flat is not None or (entries and entries.keys() <= {key for key, _, _ in children}):
            parts = [
                _matched(item, own, entries.get(key, ABSENT), flat) for key, own, item in children
            ]
            return {key: found for part in parts for key, found in part.items()}
    elif flat is not None or given is ABSENT or given is value or np.array_equal(given, value):
        return {}
    raise OutsideError(f"{name}={given!r} is outside its range")


def _holds(domain: Domain, value: Any) -> bool:
    return bool(
        domain.low <= value <= domain.high if isinstance(domain, Real) else domain.is_valid(value)
    )


def _options(value: Any) -> list[Any]:
    """What a Space does not hold of a template: the values that its choices offer."""
    if isinstance(value, sample.Categorical):
        return [_options(each) or re.sub(r" at 0x\w+", "", repr(each)) for each in value.categories]
    return [found for _, _, item in _children(value, "") if (found := _options(item))]


def _skeleton(value: Any) -> Any:
    """A copy of the containers that shares their leaves, which may be large.

    Optuna's and SciPy's distributions and searchlab's parameters become leaves that it knows.
    """
    if is_scipys(value):
        value = as_distributed(value)
    if type(value).__module__ == "optuna.distributions":
        from searchlab.optuna import as_parameter

        value = Choice(value.choices) if hasattr(value, "choices") else as_parameter(value)
    if isinstance(value, Parameter) and value.when:
        raise InputError("`when` works in a flat Space. Here, put the parameter inside a choice.")
    if isinstance(value, Choice | sample.Categorical):
        options = value.options if isinstance(value, Choice) else value.categories
        return sample.Categorical([_skeleton(each) for each in options])
    if isinstance(value, dict):
        return {key: _skeleton(item) for key, item in value.items()}
    return type(value)(map(_skeleton, value)) if type(value) in (list, tuple) else value


def _parameter(name: str, domain: Domain) -> Parameter:
    if isinstance(domain, Real):
        return domain
    if isinstance(domain, sample.Categorical):
        # By position, since the values themselves need be neither hashable nor printable.
        return Choice(tuple(range(len(domain.categories))))
    if not isinstance(domain, sample.Float | sample.Integer):
        raise InputError(f"searchlab cannot search {name}: tune.sample_from has no range.")
    sampler, step = domain.get_sampler(), None
    if isinstance(sampler, sample.Quantized):
        sampler, step = sampler.get_sampler(), sampler.q
    if isinstance(sampler, sample.Normal):
        return Normal(sampler.mean - 6 * sampler.sd, sampler.mean + 6 * sampler.sd, step=step)
    log = isinstance(sampler, sample.LogUniform)
    if isinstance(domain, sample.Float):
        return Real(domain.lower, domain.upper, log=log, step=step)
    if step in (None, 1):
        return Integer(domain.lower, domain.upper - 1, log=log)
    return Integer(-(-domain.lower // step) * step, domain.upper // step * step, log=log, step=step)
