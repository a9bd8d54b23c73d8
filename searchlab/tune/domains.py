"""Tune's `param_space` as a Space, and candidates back as configs."""

import copy
from collections.abc import Mapping
from dataclasses import dataclass
from statistics import NormalDist
from typing import Any

from ray.tune.search import sample
from ray.tune.search.variant_generator import assign_value, parse_spec_vars

from searchlab.exceptions import InputError
from searchlab.space import Candidate, Choice, Integer, Parameter, Real, Space


@dataclass(frozen=True)
class Normal(Real):
    """Spans six deviations on either side of its mean."""

    def _distribution(self) -> NormalDist:
        return NormalDist((self.low + self.high) / 2, (self.high - self.low) / 12)

    def from_unit(self, position: float) -> float:
        value = self._distribution().inv_cdf(min(max(position, 1e-9), 1 - 1e-9))
        return round(value / self.step) * self.step if self.step else value

    def to_unit(self, value: Any) -> float:
        return self._distribution().cdf(value)


class TuneSpace:
    def __init__(self, param_space: Mapping[str, Any]) -> None:
        _, domains, grids = parse_spec_vars(dict(param_space))
        if grids:
            raise InputError("GeneticSearch cannot use tune.grid_search. Use tune.choice instead.")
        self._template = _skeleton(dict(param_space))
        self._domains = {"/".join(map(str, path)): (path, domain) for path, domain in domains}
        self.space = Space({name: _parameter(name, d) for name, (_, d) in self._domains.items()})

    def config(self, candidate: Candidate) -> dict[str, Any]:
        config = _skeleton(self._template)
        for name, (path, domain) in self._domains.items():
            value = candidate.params[name]
            is_choice = isinstance(domain, sample.Categorical)
            assign_value(config, path, copy.copy(domain.categories[value]) if is_choice else value)
        return config

    def candidate(self, point: Mapping[str, Any], rest: Candidate) -> Candidate:
        """A starting point, nested or keyed `a/b`; what it leaves out is taken from `rest`."""
        params = dict(rest.params)
        for name, (path, domain) in self._domains.items():
            value: Any = point
            try:
                for key in [name] if name in point else path:
                    value = value[key]
            except (KeyError, IndexError):
                continue
            if not domain.is_valid(value):
                raise InputError(f"The starting point {name}={value!r} is outside its range.")
            is_choice = isinstance(domain, sample.Categorical)
            params[name] = domain.categories.index(value) if is_choice else value
        return Candidate(params)


def _skeleton(value: Any) -> Any:
    """A copy of the containers that shares their leaves, which may be large."""
    if isinstance(value, dict):
        return {key: _skeleton(item) for key, item in value.items()}
    return [_skeleton(item) for item in value] if isinstance(value, list) else value


def _parameter(name: str, domain: sample.Domain) -> Parameter:
    if isinstance(domain, sample.Categorical):
        # By position, since the values themselves need be neither hashable nor printable.
        return Choice(tuple(range(len(domain.categories))))
    if not isinstance(domain, sample.Float | sample.Integer):
        raise InputError(f"GeneticSearch cannot search {name}: tune.sample_from has no range.")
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
