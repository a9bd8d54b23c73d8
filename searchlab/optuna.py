"""The genetic algorithm as an Optuna sampler."""

import math
import threading
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
from optuna.distributions import (
    BaseDistribution,
    CategoricalDistribution,
    FloatDistribution,
    IntDistribution,
)
from optuna.samplers import BaseSampler, RandomSampler
from optuna.study import Study, StudyDirection
from optuna.trial import FrozenTrial, TrialState

from searchlab.space import Candidate, Choice, Integer, Parameter, Real, Space
from searchlab.strategies.guided.breeder import GuidedBreeder
from searchlab.strategies.results import Result

__all__ = ["GeneticSampler"]

Distributions = Mapping[str, BaseDistribution]

CONSTRAINTS = "constraints"
"""The system attribute in which Optuna's own samplers keep what `constraints_func` gave."""


class GeneticSampler(BaseSampler):
    """The guided genetic algorithm, for `optuna.create_study`.

    It learns from whatever the study's storage holds, so it works with `n_jobs`, with several
    processes and with a reloaded study. It takes several objectives, constraints and pruned trials.

    Args:
        seed: The seed of its random numbers. Processes on one storage may all have the same.
        constraints_func: From a finished trial to numbers that are at most zero where it is
            feasible. Constraints given by `trial.set_constraint` need no function.

    Example:
        >>> import optuna
        >>> study = optuna.create_study(sampler=GeneticSampler(seed=0))
        >>> study.optimize(lambda trial: (trial.suggest_float("x", -5, 5) - 1) ** 2, n_trials=30)
        >>> round(study.best_params["x"], 1)
        1.0
    """

    def __init__(
        self,
        seed: int | None = None,
        *,
        constraints_func: Callable[[FrozenTrial], Sequence[float]] | None = None,
    ) -> None:
        self._seed = np.random.SeedSequence(seed).entropy
        self._constraints_func = constraints_func
        self._lock = threading.Lock()
        self._follower: _Follower | None = None

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_lock"}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, _lock=threading.Lock())

    def infer_relative_search_space(
        self, study: Study, trial: FrozenTrial
    ) -> dict[str, BaseDistribution]:
        """Every parameter that a trial has used, in any branch, with its latest range."""
        found: dict[str, BaseDistribution] = {}
        for each in study.get_trials(deepcopy=False):
            found |= each.distributions if each.state.is_finished() else {}
        return {name: found[name] for name in sorted(found) if not found[name].single()}

    def sample_relative(
        self, study: Study, trial: FrozenTrial, search_space: dict[str, BaseDistribution]
    ) -> dict[str, Any]:
        if not search_space:
            return {}
        trials = study.get_trials(deepcopy=False)
        with self._lock:
            if not (self._follower and self._follower.follows(study, search_space, trials)):
                self._follower = _Follower(study, search_space, trials, self._seed_of(trial.number))
            return self._follower.propose(trial.number, trials)

    def sample_independent(
        self,
        study: Study,
        trial: FrozenTrial,
        param_name: str,
        param_distribution: BaseDistribution,
    ) -> Any:
        """For a parameter that no finished trial has used, or whose range has changed."""
        sampler = RandomSampler(self._seed_of(trial.number, *param_name.encode()))
        return sampler.sample_independent(study, trial, param_name, param_distribution)

    def after_trial(
        self, study: Study, trial: FrozenTrial, state: TrialState, values: Sequence[float] | None
    ) -> None:
        if self._constraints_func and state in (TrialState.COMPLETE, TrialState.PRUNED):
            excesses = [float(each) for each in self._constraints_func(trial)]
            if any(map(math.isnan, excesses)):
                raise ValueError("Constraint values cannot be NaN.")
            # Optuna's plots read it from there, and a sampler has no public way to write it.
            study._storage.set_trial_system_attr(trial._trial_id, CONSTRAINTS, excesses)

    def _seed_of(self, *more: int) -> int:
        return int(np.random.SeedSequence(self._seed, spawn_key=more).generate_state(1)[0])


class _Follower:
    """A breeder that is kept up with one study, for as long as its space stays the same."""

    def __init__(
        self, study: Study, distributions: Distributions, trials: Sequence[FrozenTrial], seed: int
    ) -> None:
        self._name, self._distributions = study.study_name, dict(distributions)
        self._signs = [-1 if each == StudyDirection.MAXIMIZE else 1 for each in study.directions]
        self._space = _space(distributions, trials)
        self._breeder = GuidedBreeder(self._space, seed=seed)
        self._heard: set[int] = set()
        self._running: dict[int, Candidate] = {}
        self._branches = _branches(distributions, trials)

    def follows(
        self, study: Study, distributions: Distributions, trials: Sequence[FrozenTrial]
    ) -> bool:
        if (study.study_name, distributions) != (self._name, self._distributions) or len(
            trials
        ) < len(self._heard):
            return False
        new = _branches(distributions, [each for each in trials if each.number not in self._heard])
        if new <= self._branches:
            return True
        self._branches |= new
        return _space(distributions, trials) == self._space

    def propose(self, number: int, trials: Sequence[FrozenTrial]) -> dict[str, Any]:
        for trial in (
            each for each in trials if each.number not in self._heard and each.number != number
        ):
            if trial.state.is_finished():
                self._heard.add(trial.number)
                if trial.number in self._running:
                    self._breeder.forget(self._running.pop(trial.number))
                if candidate := self._candidate(trial):
                    self._breeder.observe(candidate, self._result(trial))
            elif trial.number not in self._running and (candidate := self._candidate(trial)):
                self._running[trial.number] = candidate
                self._breeder.expect(candidate)
        # A study goes on after a finite space has been used up, so it then gets repeats.
        proposal = self._breeder.propose() or self._space.sample(np.random.default_rng(number))
        self._running[number] = proposal
        return {
            name: own.to_external_repr(proposal.params[name])
            for name, own in self._distributions.items()
        }

    def _candidate(self, trial: FrozenTrial) -> Candidate | None:
        """None for a trial that has no parameter yet, or one outside the present ranges."""
        params = _places(self._distributions, trial)
        candidate = self._space.nearest(Candidate(params))
        is_inside = all(
            math.isclose(candidate.params[name], value) for name, value in params.items()
        )
        return candidate if params and is_inside else None

    def _result(self, trial: FrozenTrial) -> Result:
        signs, is_pruned = self._signs, trial.state == TrialState.PRUNED
        curve = {float(step): signs[0] * value for step, value in trial.intermediate_values.items()}
        values = (
            trial.values if trial.state == TrialState.COMPLETE or (is_pruned and curve) else None
        )
        if values is None:
            return Result((math.inf,) * len(signs))
        losses = tuple(sign * value for sign, value in zip(signs, values, strict=True))
        return Result(losses, _excesses(trial), curve, is_pruned)


def _excesses(trial: FrozenTrial) -> tuple[float, ...]:
    if hasattr(trial, "constraints"):  # From Optuna 5 on.
        return tuple(excess for _, excess in sorted(trial.constraints.items()))
    return tuple(trial.system_attrs.get(CONSTRAINTS) or ())


def as_parameter(
    distribution: BaseDistribution, when: Mapping[str, Sequence[int]] | None = None
) -> Parameter:
    """A categorical one chooses by place."""
    if isinstance(distribution, CategoricalDistribution):
        return Choice(tuple(range(len(distribution.choices))), when=when or {})
    assert isinstance(distribution, FloatDistribution | IntDistribution)
    kind = Integer if isinstance(distribution, IntDistribution) else Real
    return kind(
        distribution.low, distribution.high, distribution.log, distribution.step, when=when or {}
    )


def _places(distributions: Distributions, trial: FrozenTrial) -> dict[str, Any]:
    """Its parameters, with each choice as its place."""
    places = {}
    for name in trial.params.keys() & distributions.keys():
        own, value = distributions[name], trial.params[name]
        places[name] = (
            int(own.to_internal_repr(value)) if isinstance(own, CategoricalDistribution) else value
        )
    return places


Branch = tuple[frozenset[str], frozenset[tuple[str, int]]]
"""The parameters that a trial used, and the values of those among them that could be switches."""


def _branches(distributions: Distributions, trials: Sequence[FrozenTrial]) -> set[Branch]:
    switches = {name for name, own in distributions.items() if _could_switch(own)}
    used = (
        _places(distributions, t)
        for t in trials
        if t.state in (TrialState.COMPLETE, TrialState.PRUNED)
    )
    return {(frozenset(own), frozenset((n, own[n]) for n in switches & own.keys())) for own in used}


def _could_switch(distribution: BaseDistribution) -> bool:
    is_few = isinstance(distribution, IntDistribution) and distribution.high - distribution.low < 16
    return is_few or isinstance(distribution, CategoricalDistribution)


def _space(distributions: Distributions, trials: Sequence[FrozenTrial]) -> Space:
    """A parameter that only some trials used is switched on by the choice that best tells which."""
    branches = [(names, dict(values)) for names, values in _branches(distributions, trials)]
    uses = {name: sum(name in names for names, _ in branches) for name in distributions}
    parameters: dict[str, Parameter] = {}
    for name in sorted(distributions, key=lambda name: (-uses[name], name)):
        conditions = []
        for switch in (each for each in parameters if uses[name] < uses[each]):
            on = {values.get(switch) for names, values in branches if name in names}
            off = {values.get(switch) for names, values in branches if name not in names}
            if on and None not in on and not on & off:
                # A value that no trial has taken yet may switch it on too.
                allowed = [v for v in parameters[switch].values(10_000) or () if v not in off]
                conditions.append({switch: allowed})
        parameters[name] = as_parameter(distributions[name], next(iter(conditions), None))
    return Space(parameters)
