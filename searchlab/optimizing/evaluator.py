"""The driver's side of `optimize`: it makes the tasks, keeps the best files, and tells the user."""

import shutil
from collections.abc import Sequence

from searchlab.execution.work import Outcome
from searchlab.optimizing.configs import Configs
from searchlab.optimizing.curve_advice import CURVES, advice_on
from searchlab.optimizing.kept_files import delete_all_but, is_beaten, unpack
from searchlab.optimizing.options import GoalOptions
from searchlab.optimizing.pruning import Pruner
from searchlab.optimizing.study import Study, findings_in
from searchlab.optimizing.task import RunTrial
from searchlab.progress import Progress
from searchlab.runs.journal import Record
from searchlab.space import Candidate, Space
from searchlab.space.values import restored, stored
from searchlab.strategies.results import Result
from searchlab.study.evaluator import Evaluation, Evaluator, Proposal, TrialTask
from searchlab.support.wording import counted, number

NO_CANDIDATE = Candidate({})
"""A task carries genes, since a candidate's options could be large, and are already on workers."""


class FunctionEvaluator(Evaluator):
    def __init__(
        self,
        study: Study,
        configs: Configs,
        options: GoalOptions,
        timeout: float,
        progress: Progress,
    ) -> None:
        self._study, self._configs, self._options = study, configs, options
        self._goal, self._timeout, self._progress = study.goal, timeout, progress
        self._pruner = Pruner(self._goal, configs.space, options)
        self._leaders: dict[int, Result] = {}
        """The best trial by its number, or with several metrics those on the front."""
        self._first_curves: list[list[float]] = []

    def tasks(self, proposals: Sequence[Proposal], workers: int) -> list[TrialTask]:
        leaders = [result.losses for result in self._leaders.values()]
        return [
            RunTrial(
                each._replace(candidate=NO_CANDIDATE),
                1.0,
                self._timeout,
                self._configs.genes(each.candidate),
                self._pruner.rule_for(each.candidate) if self._options.pruning else None,
                leaders,
            )
            for each in proposals
        ]

    def completed(self, task: RunTrial, outcome: Outcome) -> Outcome:
        files = outcome.value and outcome.value.kept
        unpack(files or {}, self._study.trial_folder(task.proposal.number))
        return outcome

    def note(self, proposal: Proposal, row: Record, evaluation: Evaluation | None) -> None:
        self._configs.drop_bounds_on(row["metrics"], row["params"])
        self._pruner.note(proposal.candidate, row)
        before, result = {proposal.number, *self._leaders}, self._goal.result(row["metrics"])
        if not (result.violation or "dropped_after" in row):
            self._leaders = _leaders_among(self._leaders, proposal.number, result)
        if self._options.keep == "best":
            for beaten in before - self._leaders.keys():
                shutil.rmtree(self._study.trial_folder(beaten), ignore_errors=True)
        if evaluation:
            self._advise(row)
            self._progress.trial(f"Trial {proposal.number} {self._end_of(row)}. {self._best()}.")

    def shown(self, candidate: Candidate, space: Space) -> Record:
        return self._configs.shown(candidate)

    def candidate_of(self, row: Record, space: Space) -> Candidate:
        return space.completed(self._configs.candidate(row["params"]).params)

    def finish(self, summary: Record, made: None) -> Record:
        if self._options.keep == "best":
            delete_all_but(self._leaders, self._study)
        best, space = next(iter(self._study.ranked()), None), self._configs.space
        config = best and stored(self._configs.config(self.candidate_of(best, space)), {})
        logarithmic = [name for name, own in space.parameters.items() if getattr(own, "log", False)]
        own = {"best_config": config, "conditions": {}, "logarithmic": logarithmic}
        return summary | findings_in(self._study) | own

    def _advise(self, row: Record) -> None:
        """Only where the last step is the result, and the user has not said that it should be."""
        curve, result = row.get("curve"), self._goal.result(row["metrics"])
        if self._options.result or not curve or "dropped_after" in row:
            return
        if curve[-1] == result.losses[0] and len(self._first_curves) < CURVES:
            self._first_curves.append(curve)
            if len(self._first_curves) == CURVES and (advice := advice_on(self._first_curves)):
                self._progress.note(advice)

    def _end_of(self, row: Record) -> str:
        params = _assignments(restored(row["params"], {}))
        if row["failure"]:
            return f"failed with {params}: {row['failure'].splitlines()[0].rstrip('.')}"
        if "dropped_after" in row:
            return f"was pruned after {counted(row['dropped_after'], 'step')}, with {params}"
        metrics = _assignments({name: row["metrics"][name] for name in self._goal.needed}, 6)
        is_feasible = not self._goal.result(row["metrics"]).violation
        return f"gave {metrics} with {params}{'' if is_feasible else ', and is not feasible'}"

    def _best(self) -> str:
        if not self._leaders:
            return "There is no best trial yet"
        if self._goal.metrics[1:]:
            return f"The front has {counted(len(self._leaders), 'trial')}"
        ((trial, result),) = self._leaders.items()
        where = f"trial {trial}" if trial > 0 else "the warm start"
        return f"The best so far is {number(self._goal.loss(result.losses[0]), 6)}, from {where}"


def _leaders_among(leaders: dict[int, Result], trial: int, result: Result) -> dict[int, Result]:
    """With one metric, the earlier of two equal trials leads."""
    if len(result.losses) == 1:
        return dict([min([*leaders.items(), (trial, result)], key=lambda e: (e[1].losses, e[0]))])
    if is_beaten(result, (each.losses for each in leaders.values())):
        return leaders
    kept = {n: each for n, each in leaders.items() if not is_beaten(each, [result.losses])}
    return kept | {trial: result}


def _assignments(values: Record, digits: int = 4) -> str:
    return ", ".join(f"{name}={number(value, digits):.40}" for name, value in values.items())
