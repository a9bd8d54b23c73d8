"""Optuna's samplers, through its ask/tell interface."""

import math
import warnings
from collections.abc import Sequence
from typing import Any

import optuna
from optuna.exceptions import ExperimentalWarning

from searchlab.exceptions import unknown_name
from searchlab.space import Candidate, Integer, Parameter, Real, Space
from searchlab.strategies.base import Strategy

SAMPLERS = {
    "tpe": optuna.samplers.TPESampler,
    "nsga2": optuna.samplers.NSGAIISampler,
    "qmc": optuna.samplers.QMCSampler,
    "random": optuna.samplers.RandomSampler,
}
SAMPLER_OPTIONS: dict[str, dict[str, Any]] = {
    "qmc": {"scramble": True, "warn_independent_sampling": False},
}


class OptunaStrategy(Strategy):
    portable = True

    def __init__(self, space: Space, *, sampler: str, round_size: int, seed: int) -> None:
        if sampler not in SAMPLERS:
            raise unknown_name("sampler", sampler, SAMPLERS)
        optuna.logging.set_verbosity(optuna.logging.WARNING)
        self.space = space.seeded()
        with warnings.catch_warnings(action="ignore", category=ExperimentalWarning):
            chosen = SAMPLERS[sampler](seed=seed, **SAMPLER_OPTIONS.get(sampler, {}))
        self._study = optuna.create_study(sampler=chosen)
        self._round_size = round_size
        self._trials: list[optuna.Trial] = []

    def ask(self) -> list[Candidate]:
        self._trials = []
        return [self._next_candidate() for _ in range(self._round_size)]

    def tell(self, fitness: Sequence[float]) -> None:
        for trial, value in zip(self._trials, fitness, strict=True):
            # A sampler ignores failed trials; as the worst value they steer it away.
            self._study.tell(trial, value if math.isfinite(value) else math.inf)

    def _next_candidate(self) -> Candidate:
        trial = self._study.ask()
        self._trials.append(trial)
        active: dict[str, Any] = {}
        for name, parameter in self.space.parameters.items():
            if self.space.is_active(name, active):
                active[name] = _suggested(trial, name, parameter)
        return self.space.completed(active)


def _suggested(trial: optuna.Trial, name: str, parameter: Parameter) -> Any:
    if not isinstance(parameter, Real):
        options = parameter.grid(2)
        return options[trial.suggest_categorical(name, range(len(options)))]
    if parameter.log and parameter.step and parameter.step != 1:
        return parameter.from_unit(trial.suggest_float(name, 0, 1))
    if isinstance(parameter, Integer):
        low, high, step = int(parameter.low), int(parameter.high), int(parameter.step or 1)
        return trial.suggest_int(name, low, high, step=step, log=parameter.log)
    return trial.suggest_float(
        name, parameter.low, parameter.high, step=parameter.step, log=parameter.log
    )
