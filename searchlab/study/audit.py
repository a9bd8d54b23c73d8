"""`searchlab.audit`: change the future, refit, and see whether the past's forecasts move."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from searchlab.arrays import Floats
from searchlab.data.reader import Source, read_series
from searchlab.data.series import describe_step
from searchlab.evaluation.folds import usable_origins
from searchlab.exceptions import InputError
from searchlab.models.registry import resolve_family
from searchlab.space import Candidate, Space
from searchlab.space.overrides import overridden
from searchlab.study.plan import overrides_of
from searchlab.study.problem import Problem
from searchlab.study.settings import (
    checked,
    split_options,
    whole_number,
    with_config,
)

TOLERANCE = 1e-9
"""As a share of the training range. Below it, a difference is rounding."""
USUAL_CANDIDATES = 8
CUTS = (0.0, 0.3, 0.7)
"""Where the data is changed, as shares of the test part."""


@dataclass(frozen=True, kw_only=True)
class Audit:
    model: str
    candidates: int
    step: str
    steps_ahead: int = 0
    """How far past its origin the farthest-seeing forecast read."""
    largest_change: float = 0.0
    culprit: dict[str, Any] | None = None

    @property
    def clean(self) -> bool:
        return self.steps_ahead == 0

    def __str__(self) -> str:
        if self.clean:
            return (
                f"CLEAN: no forecast of {self.model} moved when the data after its origin was "
                f"changed ({self.candidates} candidates, {len(CUTS)} origins)."
            )
        return (
            f"LEAK: {self.model} sees at least {self.steps_ahead} steps of {self.step} ahead. "
            f"Changing later data moved earlier forecasts by up to {self.largest_change:.3g}.\n"
            f"The farthest-seeing candidate: {self.culprit}"
        )


def audit(data: Source = None, **options: Any) -> Audit:
    """Audit `candidates` draws from a family's space. The other options are those of `search`."""
    options = with_config(options | {"data": data})
    source = options.pop("data", None)
    count = checked("candidates", options.pop("candidates", USUAL_CANDIDATES), whole_number(1))
    reading, settings, _ = split_options(options)
    family = resolve_family(settings.model)
    problem = Problem.of(read_series(source, **reading), family, settings)
    space = overridden(family.space, overrides_of(family, settings))
    rng = np.random.default_rng(settings.seed)
    origins = problem.test_origins
    cuts = [int(origins[int(share * len(origins))]) for share in CUTS]
    altered = {cut: _with_other_future(problem, cut, rng) for cut in cuts}
    result = Audit(model=family.name, candidates=0, step=describe_step(problem.series.step))
    for candidate, original in _fitted_candidates(problem, space, count, rng):
        result = replace(result, candidates=result.candidates + 1)
        for cut, other in altered.items():
            change = _change(original[: cut + 1], _forecasts(other, candidate)[: cut + 1])
            moved = np.flatnonzero(change > TOLERANCE)
            if not len(moved):
                continue
            _check_repeatable(problem, candidate, original)
            largest = max(result.largest_change, change.max() * problem.encoding.scale.span)
            result = replace(result, largest_change=float(largest))
            if (reach := int(cut + 1 - moved[0])) > result.steps_ahead:
                result = replace(result, steps_ahead=reach, culprit=space.active(candidate.params))
    return result


def _with_other_future(problem: Problem, cut: int, rng: np.random.Generator) -> Problem:
    """Noise after the cut, in everything but the columns that are known ahead.

    It runs past the data's own range, so that scaling by the whole series shows as well.
    """
    frame = problem.series.frame.copy()
    for name in frame.columns.difference(problem.encoding.known_ahead):
        low, high = frame[name].min(), frame[name].max()
        noise = rng.uniform(low, low + 1.5 * (high - low), len(frame) - cut - 1)
        frame.iloc[cut + 1 :, frame.columns.get_loc(name)] = noise
    series = replace(problem.series, frame=frame)
    return replace(
        problem, series=series, encoding=problem.encoding.fitted(series, problem.training_rows)
    )


def _forecasts(problem: Problem, candidate: Candidate) -> Floats:
    """The whole path from raw values to forecasts: scaling, filling, fitting and predicting."""
    family, training = problem.family, problem.training
    whole = problem.encoding.encode(problem.series)
    with np.errstate(all="ignore"):
        state = family.fit(candidate, training, usable_origins(training))
        scaled = family.predict(candidate, state, whole).reshape(len(whole), -1)
    return problem.encoding.scale.undo(scaled) / problem.encoding.scale.span


def _change(first: Floats, second: Floats) -> Floats:
    """By origin; a forecast that only one side has counts as a whole range."""
    difference = np.nan_to_num(np.abs(first - second), nan=0.0)
    return np.where(np.isnan(first) != np.isnan(second), 1.0, difference).max(axis=1)


def _check_repeatable(problem: Problem, candidate: Candidate, original: Floats) -> None:
    if _change(original, _forecasts(problem, candidate)).max() > TOLERANCE:
        raise InputError(
            f"{problem.family.name} gives different forecasts on the same data, so it cannot be "
            "audited. Seed its random numbers."
        )


def _fitted_candidates(
    problem: Problem, space: Space, count: int, rng: np.random.Generator
) -> Iterator[tuple[Candidate, Floats]]:
    """Distinct candidates that can be fitted, with their forecasts."""
    seen: set[str] = set()
    found, cause = 0, ""
    for _ in range(5 * count):
        candidate = space.sample(rng)
        if found == count or space.key(candidate) in seen:
            continue
        seen.add(space.key(candidate))
        try:
            forecasts = _forecasts(problem, candidate)
        except Exception as error:
            cause = f"{type(error).__name__}: {error}"
            continue
        if not np.isfinite(forecasts[problem.test_origins]).any():
            cause = "its forecasts are not finite"
            continue
        found += 1
        yield candidate, forecasts
    if not found:
        raise InputError(f"No candidate of {problem.family.name} could be fitted: {cause}.")
