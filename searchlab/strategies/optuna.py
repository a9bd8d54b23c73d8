"""Optuna's samplers, through its ask/tell interface."""

import math
import warnings
from typing import Any

import numpy as np
import optuna
from optuna.exceptions import ExperimentalWarning

from searchlab.exceptions import InputError, unknown_name
from searchlab.space import Candidate, Choice, Integer, Parameter, Real, Space
from searchlab.strategies.base import Strategy, Told
from searchlab.support.caller import quiet

SAMPLERS = ("tpe", "cmaes", "nsga2", "qmc", "random")
ON_THE_CUBE = ("cmaes", "qmc")
"""These need the same numeric dimensions in every trial, so each parameter is a place in [0, 1]."""
SETS_CONSTRAINTS = hasattr(optuna.Trial, "set_constraint")
"""Before Optuna 5, a sampler takes a function that reads them."""


def _sampler(name: str, population: int, seed: int) -> optuna.samplers.BaseSampler:
    # Optuna's samplers take 32 bits.
    seed = seed if seed < 2**32 else int(np.random.SeedSequence(seed).generate_state(1)[0])
    samplers = optuna.samplers
    reading: Any = {"constraints_func": lambda trial: trial.user_attrs.get("excesses", ())}
    reading = {} if SETS_CONSTRAINTS else reading
    if name == "cmaes":
        return samplers.CmaEsSampler(seed=seed, popsize=population)
    if name == "nsga2":
        return samplers.NSGAIISampler(seed=seed, population_size=population, **reading)
    if name == "qmc":
        return samplers.QMCSampler(seed=seed, scramble=True, warn_independent_sampling=False)
    return (
        samplers.TPESampler(seed=seed, **reading)
        if name == "tpe"
        else samplers.RandomSampler(seed=seed)
    )


class OptunaStrategy(Strategy):
    def __init__(
        self, space: Space, *, sampler: str, round_size: int, seed: int, objectives: int = 1
    ) -> None:
        if sampler not in SAMPLERS:
            raise unknown_name("sampler", sampler, SAMPLERS)
        if sampler == "cmaes" and objectives > 1:
            raise InputError("CMA-ES takes one objective. Choose another --sampler.")
        self.space = space.seeded()
        with (
            warnings.catch_warnings(action="ignore", category=ExperimentalWarning),
            quiet("optuna"),
        ):
            self._study = optuna.create_study(
                sampler=_sampler(sampler, round_size, seed), directions=["minimize"] * objectives
            )
        self._round_size = round_size
        self._running: dict[Candidate, optuna.Trial] = {}
        unit = optuna.distributions.FloatDistribution(0, 1)
        self._cube = dict.fromkeys(self.space.free(), unit) if sampler in ON_THE_CUBE else None
        if sampler == "qmc":
            # It learns its dimensions from a finished trial, and draws at random until it has one.
            self._study.tell(self._study.ask(dict(self._cube or {})), [math.inf] * objectives)

    def ask(self, count: int | None = None) -> list[Candidate]:
        return [self._next_candidate() for _ in range(count or self._round_size)]

    def tell(self, told: Told) -> None:
        for candidate, result in told:
            if candidate not in self._running:
                self._study.enqueue_trial(self._optunas_params(candidate))
                candidate = self._next_candidate()
            trial = self._running.pop(candidate)
            trial.set_user_attr("excesses", result.excesses)
            for place, excess in enumerate(result.excesses if SETS_CONSTRAINTS else ()):
                trial.set_constraint(str(place), excess)
            if result.was_stopped and not result.is_estimate:
                if len(result.losses) == 1:
                    trial.report(result.losses[0], int(max(result.curve)))
                self._study.tell(trial, state=optuna.trial.TrialState.PRUNED)
            else:
                # A sampler ignores failed trials; as the worst value they steer it away.
                self._study.tell(
                    trial, [math.inf if result.has_failed else v for v in result.losses]
                )

    def _next_candidate(self) -> Candidate:
        trial, active = self._study.ask(dict(self._cube or {})), dict[str, Any]()
        for name, parameter in self.space.parameters.items():
            if self._cube is None and self.space.is_active(name, active):
                active[name] = _suggested(trial, name, parameter)
            elif name in (self._cube or ()):
                active[name] = parameter.from_unit(trial.params[name])
        candidate = self.space.completed(active)
        self._running[candidate] = trial
        return candidate

    def _optunas_params(self, candidate: Candidate) -> dict[str, Any]:
        """What `_next_candidate` must be suggested to give this candidate."""
        params = {}
        for name in self._cube or self.space.active(candidate.params):
            own, value = self.space.parameters[name], candidate.params[name]
            if self._cube or _is_searched_by_place(own):
                value = min(max(own.to_unit(value), 0.0), 1.0)
            params[name] = (
                own.place_of(value) if isinstance(own, Choice) and not self._cube else value
            )
        return params


def _is_searched_by_place(parameter: Parameter) -> bool:
    """Whether Optuna has no distribution like it, and so searches its place in [0, 1]."""
    if type(parameter) not in (Real, Integer):
        return isinstance(parameter, Real)
    takes_step = isinstance(parameter, Integer) and parameter.step == 1
    return isinstance(parameter, Real) and bool(parameter.log and parameter.step) and not takes_step


def _suggested(trial: optuna.Trial, name: str, parameter: Parameter) -> Any:
    if not isinstance(parameter, Real):
        options = parameter.grid(2)
        return options[trial.suggest_categorical(name, range(len(options)))]
    if _is_searched_by_place(parameter):
        return parameter.from_unit(trial.suggest_float(name, 0, 1))
    if isinstance(parameter, Integer):
        low, high, step = int(parameter.low), int(parameter.high), int(parameter.step or 1)
        return trial.suggest_int(name, low, high, step=step, log=parameter.log)
    return trial.suggest_float(
        name, parameter.low, parameter.high, step=parameter.step, log=parameter.log
    )
