"""A space that a function defines as it runs, as in Optuna. The same breeder searches it."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import optuna

from searchlab.exceptions import InputError
from searchlab.optuna import CONSTRAINTS, GeneticSampler
from searchlab.strategies.results import Result
from searchlab.support.caller import quiet


class DefineByRun:
    def __init__(
        self,
        function: Callable[[optuna.Trial], Any],
        objectives: int,
        seed: int | None,
        points: Sequence[Mapping[str, Any]],
    ) -> None:
        self._function = function
        sampler = GeneticSampler(seed, constraints_func=_excesses)
        with quiet("optuna"):
            self._study = optuna.create_study(sampler=sampler, directions=["minimize"] * objectives)
        for point in points:
            self._study.enqueue_trial(dict(point))
        self._last_step = 0.0

    def __setstate__(self, state: dict[str, Any]) -> None:
        """The sampler in a checkpoint of an earlier release had no function for constraints."""
        vars(self).update(state)
        vars(self._study.sampler).update(_constraints_func=_excesses)

    def propose(self) -> tuple[optuna.Trial, dict[str, Any]]:
        """A handle for `observe`, and the config."""
        trial = self._study.ask()
        constants = self._function(trial)
        if not isinstance(constants, Mapping | None):
            raise InputError("A define-by-run function must return a dict of constants, or None.")
        return trial, {**trial.params, **(constants or {})}

    def add(self, point: Mapping[str, Any], result: Result) -> None:
        """A result obtained elsewhere. Running the function shows which ranges it belongs to."""
        fixed = optuna.trial.FixedTrial(dict(point))
        try:
            self._function(fixed)  # type: ignore[arg-type]
        except ValueError as error:
            raise InputError(
                f"The earlier result at {dict(point)} cannot be used: {error}"
            ) from None
        if not result.has_failed:
            self._study.add_trial(
                optuna.trial.create_trial(
                    params=fixed.params,
                    distributions=fixed.distributions,
                    values=result.losses,
                    system_attrs={CONSTRAINTS: list(result.excesses)},
                )
            )

    def observe(self, trial: optuna.Trial, result: Result) -> None:
        trial.set_user_attr(CONSTRAINTS, result.excesses)
        curve = result.curve if len(result.losses) == 1 else {}
        for step, loss in curve.items():
            trial.report(loss, int(step))
        self._last_step = max([self._last_step, *curve])
        is_short = (
            result.was_stopped is None and max(curve, default=self._last_step) < self._last_step
        )
        with quiet("optuna"):
            if result.has_failed:
                self._study.tell(trial, state=optuna.trial.TrialState.FAIL)
            elif curve and (result.was_stopped or is_short):
                self._study.tell(trial, state=optuna.trial.TrialState.PRUNED)
            else:
                self._study.tell(trial, result.losses)


def _excesses(trial: optuna.trial.FrozenTrial) -> Sequence[float]:
    return trial.user_attrs.get(CONSTRAINTS, ())
