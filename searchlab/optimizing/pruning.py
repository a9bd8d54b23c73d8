"""Stopping a trial once this search's finished trials show that it is very unlikely to win."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from searchlab.optimizing.options import GoalOptions
from searchlab.optimizing.prediction import Prediction, predicted_result
from searchlab.runs.candidates import curves_of
from searchlab.runs.journal import Record
from searchlab.space import Candidate, Space
from searchlab.strategies.goal import SIGNS, Goal, as_number
from searchlab.strategies.guided.cube import Cube
from searchlab.strategies.results import on_front
from searchlab.support.arrays import Floats

LEAST_CHANCE = 0.003
"""A trial is stopped if its chance of winning is below this."""
FEWEST_FINISHED, BEST_KEPT, LATEST_KEPT = 6, 20, 10
CHECKS = (0.02, 0.05, 0.1, 0.15, 0.22, 0.32, 0.45, 0.6, 0.75)
"""The shares of a usual trial's steps after which a trial is judged."""


class Finished(NamedTuple):
    number: int
    features: Floats
    curves: Mapping[str, Floats]
    """For each metric, the result that the trial would have had if it had ended at each step."""
    results: Mapping[str, float]
    rank: tuple[float, float]


class Evidence(NamedTuple):
    """What the finished trials show of one metric. Each array has a row for each trial."""

    features: Floats
    so_far: Floats
    """It has a column for each check."""
    results: Floats


@dataclass(frozen=True, eq=False)
class Rule:
    """All that a worker needs to judge one trial."""

    goal: Goal
    result: str | None
    features: Floats
    checks: Sequence[int]
    evidence: Mapping[str, Evidence]
    front: Floats
    """The losses of the best feasible trial, or of those on the front."""

    def hopeless_end(self, steps: Sequence[Record]) -> Record | None:
        """The metrics expected at the end, if the trial should stop after these steps."""
        if len(steps) not in self.checks:
            return None
        predictions = {
            name: prediction
            for name in self.evidence
            if (prediction := self._predicted(name, steps)) is not None
        }
        if self._chance(predictions) >= LEAST_CHANCE:
            return None
        return {
            name: predictions[name].median if name in predictions else self._nearest_result(name)
            for name in self.evidence
        }

    def _nearest_result(self, name: str) -> float:
        features, _, results = self.evidence[name]
        return float(results[np.linalg.norm(features - self.features, axis=1).argmin()])

    def _predicted(self, name: str, steps: Sequence[Record]) -> Prediction | None:
        curves = {n: [as_number(step.get(n)) for step in steps] for n in self.evidence}
        own = results_so_far(curves, self.goal, self.result)[name][-1]
        features, so_far, results = self.evidence[name]
        then = so_far[:, self.checks.index(len(steps))]
        known = np.isfinite(then)
        if not math.isfinite(own) or known.sum() < FEWEST_FINISHED:
            return None
        sign = self._signs.get(name, 1)
        return predicted_result(
            features[known], then[known], results[known], self.features, own, sign
        )

    def _chance(self, predictions: Mapping[str, Prediction]) -> float:
        """At most the chance that the trial keeps every constraint, and that no point of the front
        beats it. A metric without a prediction may be as good as can be."""
        chances = [1.0]
        for bound in self.goal.constraints:
            if own := predictions.get(bound.metric):
                below = own.chance_below(bound.bound)
                chances.append(below if "<" in bound.relation else 1 - below)
        if all(name in predictions for name in self.goal.metrics):
            for losses in self.front.tolist():
                pairs = zip(self.goal.metrics, losses, strict=True)
                chances.append(sum(self._chance_to_beat(predictions[n], n, at) for n, at in pairs))
        return min(chances)

    def _chance_to_beat(self, prediction: Prediction, name: str, loss: float) -> float:
        below = prediction.chance_below(self._signs[name] * loss)
        return below if self._signs[name] > 0 else 1 - below

    @cached_property
    def _signs(self) -> dict[str, int]:
        return dict(zip(self.goal.metrics, map(SIGNS.__getitem__, self.goal.modes), strict=True))


class Pruner:
    """It keeps the best finished trials and the latest of the others, so its cost is bounded."""

    def __init__(self, goal: Goal, space: Space, options: GoalOptions) -> None:
        self._goal, self._options, self._cube = goal, options, Cube(space)
        self._finished: list[Finished] = []
        self._front = np.empty((0, len(goal.metrics)))

    def note(self, candidate: Candidate, row: Record) -> None:
        goal, result = self._goal, self._goal.result(row["metrics"])
        if "curve" not in row or "dropped_after" in row or result.has_failed:
            return
        if not result.violation:
            losses = np.vstack([self._front, result.losses])
            self._front = np.unique(losses[on_front(losses)], axis=0)
        reported = {name: own for name, own in curves_of(row, goal).items() if name in goal.needed}
        curves = results_so_far(reported, goal, self._options.result)
        results = {name: row["metrics"][name] for name in goal.needed}
        rank = result.violation, result.losses[0]
        own = Finished(row["evaluation"], self._features(candidate), curves, results, rank)
        ranked = sorted([*self._finished, own], key=lambda each: (each.rank, each.number))
        others = sorted(ranked[BEST_KEPT:], key=lambda each: each.number)
        self._finished = ranked[:BEST_KEPT] + others[-LATEST_KEPT:]

    def rule_for(self, candidate: Candidate) -> Rule | None:
        finished, first = self._finished, self._goal.metrics[0]
        if len(finished) < FEWEST_FINISHED:
            return None
        usual = np.median([len(each.curves[first]) for each in finished])
        steps = {max(math.ceil(share * usual), self._options.warm_up + 1) for share in CHECKS}
        if not (checks := sorted(step for step in steps if step < usual)):
            return None
        features = np.array([each.features for each in finished])
        evidence = {
            name: Evidence(
                features,
                np.array([_at(each.curves.get(name, np.empty(0)), checks) for each in finished]),
                np.array([each.results[name] for each in finished], float),
            )
            for name in self._goal.needed
        }
        own = self._features(candidate)
        return Rule(self._goal, self._options.result, own, checks, evidence, self._front)

    def _features(self, candidate: Candidate) -> Floats:
        return self._cube.features(self._cube.genome(candidate)[None])[0]


def results_so_far(
    curves: Mapping[str, Sequence[float]], goal: Goal, result: str | None
) -> dict[str, Floats]:
    """Each metric's result if the trial had ended at each step."""
    values = {name: np.array(own, float) for name, own in curves.items()}
    if result == "mean":
        counts = {name: np.isfinite(own).cumsum() for name, own in values.items()}
        return {
            name: np.nancumsum(own) / np.where(counts[name], counts[name], np.nan)
            for name, own in values.items()
        }
    if result == "best":
        losses = SIGNS[goal.modes[0]] * values[goal.metrics[0]]
        is_record = losses == np.fmin.accumulate(losses)
        best_step = np.maximum.accumulate(np.arange(len(losses)) * is_record)
        return {name: own[best_step] for name, own in values.items()}
    return values


def _at(curve: Floats, steps: Sequence[int]) -> list[float]:
    """A trial that had ended by itself before a step says nothing about those that run on."""
    return [curve[step - 1] if step < len(curve) else math.nan for step in steps]
