"""One search as a workload: its rounds, its journal, and its last fit."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, Protocol

from searchlab.exceptions import InputError, SearchFailedError
from searchlab.runs.claim import SETTINGS
from searchlab.runs.folder import Run
from searchlab.space import Candidate
from searchlab.study.delegation import Conclude, Stretch
from searchlab.study.plan import Plan
from searchlab.study.problem import Problem
from searchlab.study.results import Files
from searchlab.study.rounds import BARREN_ROUNDS, FAILURES_TO_GIVE_UP, Leader, Rounds
from searchlab.study.tasks import Evaluate, Finish, Tested
from searchlab.tune.work import Outcome

__all__ = ["BARREN_ROUNDS", "FAILURES_TO_GIVE_UP", "Leader", "Owner", "Result", "Search"]

Result = Tested | Files | SearchFailedError


class Owner(Protocol):
    def began(self, search: "Search") -> None: ...

    def progressed(self, search: "Search") -> None: ...

    def ended(self, search: "Search", result: Result) -> None: ...


class Search:
    def __init__(self, plan: Plan, run: Run, owner: Owner, *, timeout: float, alone: bool) -> None:
        """A search that is not `alone` shares the driver, so it leaves what it can to workers."""
        self.plan, self.run = plan, run
        self.finished = False
        self.rounds = Rounds(plan, timeout=timeout, alone=alone)
        self._owner, self._timeout, self._alone = owner, timeout, alone
        self._shortlisted: set[int] = set()
        self._begun = False
        self._away = False
        """A worker has the rounds, or is finishing the search."""
        self._stretch_failed = False

    @property
    def context(self) -> Problem:
        return self.plan.problem

    @property
    def evaluations(self) -> int:
        return self.rounds.evaluations

    @property
    def leaders(self) -> list[Leader]:
        return self.rounds.leaders

    @property
    def generation(self) -> int:
        return self.rounds.generation

    @property
    def stop_reason(self) -> str:
        return self.rounds.stop_reason

    @property
    def seconds(self) -> float:
        return self.rounds.seconds

    def reported_params(self, candidate: Candidate) -> dict[str, Any]:
        return self.rounds.reported_params(candidate)

    def stretch(self, workers: int, cores: int, seconds: float) -> Stretch | None:
        self._prepare(workers)
        if self._alone or self._away or self._stretch_failed:
            return None
        if not self.rounds.can_travel or self.rounds.round_seconds > cores * seconds:
            return None
        self._away = True
        return Stretch(self.rounds, cores, seconds, 60 + self._timeout)

    def next_tasks(self, workers: int) -> Sequence[Evaluate | Finish | Conclude]:
        self._prepare(workers)
        if self._away:
            return []
        self._stretch_failed = False
        tasks = self.rounds.next_tasks(self.context)
        self._save()
        return self._finishing() if self.stop_reason else tasks

    def withdraw(self, tasks: Sequence[Any]) -> bool:
        return isinstance(tasks[0], Evaluate) and self.rounds.withdraw(tasks)

    def deliver(self, tasks: Sequence[Any], outcomes: Sequence[Outcome], worker: str) -> None:
        value, failure = outcomes[0].value, outcomes[0].failure
        if isinstance(value, InputError):
            raise value
        if isinstance(tasks[0], Finish | Conclude):
            error = SearchFailedError(f"The winner could not be fitted and tested: {failure}.")
            self._end(error if failure else value)
            return
        if isinstance(tasks[0], Stretch):
            # After a failure the next round goes out in batches, which single out its cause.
            self._away, self._stretch_failed = False, failure is not None
            self.rounds, lines = value or (self.rounds, "")
            self._save(lines)
        else:
            self.rounds.trial += 1
            self.rounds.record(tasks, outcomes, worker)
            self._save()
        self._owner.progressed(self)

    def _prepare(self, workers: int) -> None:
        if not self._begun:
            self._begun = True
            self._owner.began(self)
            self.rounds.begin(self.plan, self.run.journal.recover())
        if not self._away:
            self.rounds.workers = workers
            self.rounds.close_round()
            self._save()

    def _save(self, lines: str = "") -> None:
        """Forecasts go first, so that a journalled leader is never without them."""
        for place, leader in enumerate(self.leaders):
            if leader.out_of_fold is not None:
                self.run.shortlist.save(leader.number, leader.out_of_fold)
                self._shortlisted.add(leader.number)
                self.leaders[place] = replace(leader, out_of_fold=None)
        while self.rounds.unsaved:
            self.run.journal.append(self.rounds.unsaved.pop(0))
        if lines:
            self.run.journal.extend(lines)
        for number in self._shortlisted - {leader.number for leader in self.leaders}:
            self.run.shortlist.discard(number)
            self._shortlisted.remove(number)

    def _finishing(self) -> list[Finish | Conclude]:
        self._away = True
        self.rounds.release_strategy()
        if not self.leaders:
            commonest = self.rounds.failures.most_common(3)
            causes = "; ".join(f"{why} ({count} times)" for why, count in commonest)
            self._end(SearchFailedError(f"All {self.evaluations} candidates failed: {causes}."))
            return []
        candidates = [leader.candidate for leader in self.leaders]
        kept = [self.run.shortlist.load(leader.number) for leader in self.leaders]
        finish = Finish(candidates, kept, 1.0, 60 + 3 * self._timeout * len(candidates))
        if self._alone:
            return [finish]
        paths = (self.run.folder / SETTINGS, self.run.journal.path)
        return [Conclude(finish, self.rounds, {path.name: path.read_bytes() for path in paths})]

    def _end(self, result: Result) -> None:
        self.finished = True
        self._owner.ended(self, result)
        if self.run.finished:
            self.run.shortlist.clear()
        del self.leaders[1:]
