"""`searchlab.audit`: check that a family can be trusted in a search."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from searchlab.exceptions import InputError
from searchlab.options.config import with_config
from searchlab.options.declaring import explained, parsed
from searchlab.space import Space
from searchlab.space.overrides import overridden
from searchlab.wind.api.options import AuditOptions
from searchlab.wind.auditing import fairness, look_ahead
from searchlab.wind.auditing.fitted import FittedCandidate
from searchlab.wind.auditing.measurements import measurement_warnings
from searchlab.wind.data.fleet_reader import FleetSource, read_fleet
from searchlab.wind.data.series import describe_step
from searchlab.wind.models.registry import resolve_family
from searchlab.wind.notices import Notice
from searchlab.wind.search.objective import overrides_of
from searchlab.wind.search.problem import Problem
from searchlab.wind.search.settings import SEARCH_OPTIONS, split_options

DRAWS_A_CANDIDATE = 10
CHECKS = (fairness.memory_fault, fairness.left_out_rows_fault, fairness.cross_validation_fault)


@dataclass(frozen=True, kw_only=True)
class Audit:
    """What `searchlab.audit` found. It prints as a verdict, and `clean` says whether all is well.

    Example:
        >>> import searchlab
        >>> result = searchlab.audit(model="persistence", horizon=1)
        >>> result.clean, result.steps_ahead, result.faults
        (True, 0, ())
    """

    model: str
    candidates: int
    step: str
    steps_ahead: int = 0
    """How far past its origin the farthest-seeing forecast read."""
    largest_change: float = 0.0
    culprit: dict[str, Any] | None = None
    faults: tuple[str, ...] = ()
    """What the checks of memory, left-out rows and cross-validation found."""
    warnings: tuple[Notice, ...] = ()

    @property
    def clean(self) -> bool:
        return self.steps_ahead == 0 and not self.faults

    def __str__(self) -> str:
        lines = [f"FAULT: {self.model} {fault}." for fault in self.faults]
        if self.steps_ahead:
            lines.append(
                f"LEAK: {self.model} sees at least {self.steps_ahead} steps of {self.step} ahead. "
                f"Changing later data moved earlier forecasts by up to {self.largest_change:.3g}."
            )
        if self.clean:
            lines.append(
                f"CLEAN: no forecast of {self.model} moved when the data after its origin was "
                f"changed ({self.candidates} candidates, {len(look_ahead.CUTS)} origins). It "
                "forgets, ignores left-out rows, and cross-validates as plain fits do."
            )
        lines += [f"The candidate: {self.culprit}"] * bool(self.culprit)
        return "\n".join([*lines, *(f"Warning: {text}" for text in self.warnings)])


@explained(AuditOptions, *SEARCH_OPTIONS)
def audit(data: FleetSource = None, **options: Any) -> Audit:
    """Check draws from a family's space for look-ahead, endless memory and unfair folds.

    It takes the options of `search`, so that one set of options serves both. Those that only
    steer a search have no effect.

    Args:
        data: A file, a list of files or a pandas object. By default, the bundled sample.

    Example:
        >>> import searchlab
        >>> feedback = {"output_to_output": True, "augmented": False}
        >>> leaky = {"protocol": "published", "params": feedback}
        >>> searchlab.audit(model="esn", horizon=24, candidates=1, **leaky).steps_ahead
        23
    """
    given = with_config({**options, "data": data})
    source = given.pop("data", None)
    count = parsed(given, AuditOptions).candidates
    reading, settings, _ = split_options(given, AuditOptions)
    problem = Problem.of(read_fleet(source, **reading), resolve_family(settings.model), settings)
    family, rng = problem.fleet_family, np.random.default_rng(settings.seed)
    space = overridden(family.space, overrides_of(family, settings))
    others = look_ahead.other_futures(problem, rng)
    warnings = tuple(measurement_warnings(problem))
    result = Audit(
        model=family.name, candidates=0, step=describe_step(problem.fleet.step), warnings=warnings
    )
    with np.errstate(all="ignore"):
        for fitted in _fitted_candidates(problem, space, count, rng):
            leak = look_ahead.leak_of(fitted, others)
            if not (leak.steps_ahead or result.candidates):
                leak = look_ahead.leak_of_whole_model(fitted, others)
            # A leak would fail the other checks too, and hide what they have to say.
            skip = leak.steps_ahead or result.faults or problem.encoding.published
            faults = () if skip else tuple(filter(None, (check(fitted) for check in CHECKS)))
            is_culprit = faults or leak.steps_ahead > result.steps_ahead
            result = replace(
                result,
                candidates=result.candidates + 1,
                steps_ahead=max(result.steps_ahead, leak.steps_ahead),
                largest_change=max(result.largest_change, leak.size),
                faults=result.faults or faults,
                culprit=space.active(fitted.candidate.params) if is_culprit else result.culprit,
            )
    return result


def _fitted_candidates(
    problem: Problem, space: Space, count: int, rng: np.random.Generator
) -> Iterator[FittedCandidate]:
    """Distinct candidates that can be fitted. Those that a search would fail for not forgetting
    are passed over, unless there are no others."""
    draws = [space.sample(rng) for _ in range(DRAWS_A_CANDIDATE * count)]
    found, cause = 0, ""
    for screens in (not problem.encoding.published, False):
        for candidate in {space.key(each): each for each in draws}.values():
            try:
                if screens:
                    problem.fleet_family.check_memory(candidate, problem.training.data)
                forecasts = (fitted := FittedCandidate(problem, candidate)).forecasts
            except Exception as error:
                cause = f"{type(error).__name__}: {error}"
                continue
            cause = "its forecasts are not finite"
            if np.isfinite(forecasts[:, problem.test_cutoffs]).any():
                yield fitted
                if (found := found + 1) == count:
                    return
        if found:
            return
    raise InputError(f"No candidate of {problem.family.name} could be fitted: {cause}.")
