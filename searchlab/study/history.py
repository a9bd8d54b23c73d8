"""The results of a search so far. Each is written to the journal before anything else uses it."""

import itertools
from collections import Counter
from typing import NamedTuple

from searchlab.execution.work import Outcome
from searchlab.runs.candidates import result_of
from searchlab.runs.journal import Journal, Record
from searchlab.space import Candidate, Space
from searchlab.strategies.goal import Goal
from searchlab.strategies.results import Result
from searchlab.study.evaluator import Evaluation, Evaluator, Proposal


class Best(NamedTuple):
    result: Result
    proposal: Proposal


class History:
    """A resumed search takes up the journal's rows one by one, or all at once."""

    def __init__(self, journal: Journal, goal: Goal, evaluator: Evaluator, space: Space) -> None:
        self._journal, self._goal, self._evaluator, self._space = journal, goal, evaluator, space
        self.results: dict[str, Result] = {}
        self.failures: Counter[str] = Counter()
        self.evaluations = 0
        """The number of this search's own trials among the results."""
        self.best: Best | None = None
        """In the first metric. It is feasible if any trial is."""
        rows = journal.candidates()
        self.stored = {row["key"]: row for row in rows}
        """The rows from before a resume that have not been taken up."""
        taken = {row["evaluation"] for row in rows}
        # A trial that was lost in an interruption left a gap, which the next one fills.
        self.numbers = (number for number in itertools.count(1) if number not in taken)

    @property
    def best_value(self) -> float | None:
        """Of the first metric, among the feasible trials."""
        if not self.best or self.best.result.violation:
            return None
        return self._goal.loss(self.best.result.losses[0])

    def add(self, proposal: Proposal, outcome: Outcome, circumstances: Record) -> None:
        evaluation: Evaluation = outcome.value or Evaluation({})
        row = {
            "evaluation": proposal.number,
            "key": proposal.key,
            "params": self._evaluator.shown(proposal.candidate, self._space),
            "metrics": evaluation.metrics,
            "seconds": round(outcome.seconds, 6),
            "failure": outcome.failure,
            **evaluation.details,
        }
        if evaluation.dropped_after is not None:
            row["dropped_after"] = evaluation.dropped_after
        record = {"kind": "trial", **circumstances, "trial": proposal.number, "candidates": [row]}
        self._journal.append(record)
        self._note(proposal, row, evaluation)

    def take_up(self, key: str, candidate: Candidate) -> None:
        row = self.stored.pop(key)
        self._note(Proposal(key, row["evaluation"], candidate), row, None)

    def take_up_rest(self) -> list[tuple[Candidate, Result]]:
        """The stored rows that the strategy did not propose again, for it to be told."""
        rows, self.stored = list(self.stored.values()), {}
        return self._taken_up(rows)

    def take_up_inherited(self) -> list[tuple[Candidate, Result]]:
        """The trials of an earlier search, which a warm start copied into the journal."""
        return self._taken_up(self._journal.inherited())

    def reopen_failures(self) -> list[Proposal]:
        """The stored trials that failed, which from now on count as not yet run."""
        failed = [row for row in self.stored.values() if row["failure"]]
        return [
            Proposal(row["key"], self.stored.pop(row["key"])["evaluation"], candidate)
            for row in failed
            if (candidate := self._evaluator.candidate_of(row, self._space))
        ]

    def _taken_up(self, rows: list[Record]) -> list[tuple[Candidate, Result]]:
        told = []
        for row in rows:
            if candidate := self._evaluator.candidate_of(row, self._space):
                key = self._space.key(candidate)
                self._note(Proposal(key, row["evaluation"], candidate), row, None)
                told.append((candidate, self.results[key]))
            else:
                self.evaluations += 1
        return told

    def _note(self, proposal: Proposal, row: Record, evaluation: Evaluation | None) -> None:
        self.results[proposal.key] = result = result_of(row, self._goal)
        self.evaluations += proposal.number > 0
        if row["failure"]:
            self.failures[row["failure"]] += 1
        elif "dropped_after" not in row:
            self.best = min(filter(None, (self.best, Best(result, proposal))), key=_rank)
        self._evaluator.note(proposal, row, evaluation)


def _rank(best: Best) -> tuple[object, ...]:
    return best.result.violation, best.result.losses, best.proposal.number
