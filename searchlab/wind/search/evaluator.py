"""The driver's side of a wind search: racing, spreading over workers, the shortlist, the winner."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from searchlab.execution.work import Outcome
from searchlab.runs.journal import Record
from searchlab.space import Candidate, Space
from searchlab.space.values import restored, stored
from searchlab.study.evaluator import Evaluation, Evaluator, Proposal, TrialTask
from searchlab.wind.folders.runs import Run
from searchlab.wind.notices import Notice
from searchlab.wind.search.evaluating import CrossValidate
from searchlab.wind.search.finishing import Finish, Winner
from searchlab.wind.search.problem import Problem
from searchlab.wind.search.racing import Racing
from searchlab.wind.search.shortlist import Shortlist
from searchlab.wind.search.spreading import Spread
from searchlab.wind.search.writing import write_outputs

SMALLEST_SHARE_SECONDS = 0.2


class WindEvaluator(Evaluator):
    def __init__(
        self, problem: Problem, run: Run, *, timeout: float, races: bool, warnings: list[Notice]
    ) -> None:
        self._problem, self._run, self._timeout, self._warnings = problem, run, timeout, warnings
        self._racing = Racing(by_learner=problem.shortlist > 1) if races else None
        self._shortlist = Shortlist(run.folder / ".shortlist", problem.shortlist)
        self._spreads: dict[str, Spread] = {}

    def tasks(self, proposals: Sequence[Proposal], workers: int) -> list[TrialTask]:
        """Where workers outnumber the candidates, each one's parts may spread over them."""
        return [task for each in proposals for task in self._tasks(each, workers // len(proposals))]

    def completed(self, task: CrossValidate, outcome: Outcome) -> Outcome | list[TrialTask]:
        if task.share is not None:
            spread = self._spreads[task.proposal.key]
            spread.outcomes[task.share] = outcome
            if None in spread.outcomes.values():
                return []
            if not (joined := spread.joined()):
                return list(spread.next_round())
            del self._spreads[task.proposal.key]
            outcome = joined
        if outcome.value and not self._racing:
            return replace(outcome, value=replace(outcome.value, details={}))
        return outcome

    def note(self, proposal: Proposal, row: Record, evaluation: Evaluation | None) -> None:
        if row["failure"] or "dropped_after" in row:
            return
        if self._racing:
            self._racing.note(proposal.candidate, row)
        held_out = evaluation.kept if evaluation else None
        self._shortlist.offer(proposal, row["metrics"]["fitness"], held_out)

    def shown(self, candidate: Candidate, space: Space) -> Record:
        reachable = {name: candidate.params[name] for name in space.reachable()}
        return stored(reachable, space.parameters)

    def candidate_of(self, row: Record, space: Space) -> Candidate | None:
        """The journal does not hold evolved weights."""
        return None if space.weights else space.completed(restored(row["params"], space.parameters))

    def last_task(self) -> Finish:
        candidates, held_out = self._shortlist.contents()
        return Finish(candidates, held_out, 1.0, 60 + 3 * self._timeout * len(candidates))

    def finish(self, summary: Record, made: Winner) -> dict[str, Any]:
        own = write_outputs(self._run, self._problem, made, self._warnings)
        self._shortlist.clear()
        return summary | own | {"fitness": self._shortlist.best_fitness}

    def _tasks(self, proposal: Proposal, workers: int) -> list[CrossValidate]:
        family, training = self._problem.fleet_family, self._problem.training
        cost = max(1e-6, family.cost(proposal.candidate, training.data))
        rival = self._racing.rival_of(proposal.candidate) if self._racing else None
        task = CrossValidate(proposal, cost, self._timeout, rival)
        workers = min(workers, int(cost / SMALLEST_SHARE_SECONDS))
        if workers < 2 or (parts := len(family.parts(proposal.candidate, training.folds))) < 2:
            return [task]
        self._spreads[proposal.key] = Spread(self._problem, task, parts, workers)
        return self._spreads[proposal.key].next_round()
