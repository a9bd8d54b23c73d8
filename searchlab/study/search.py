"""One search as a workload: ask the strategy, fit what is new, tell it, and finish."""

import math
import time
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Protocol

from searchlab.exceptions import SearchFailedError
from searchlab.forecasting.forecaster import HeldOut
from searchlab.runs.folder import Run
from searchlab.runs.journal import Record
from searchlab.space import Candidate
from searchlab.study.plan import Plan
from searchlab.study.problem import Problem
from searchlab.study.tasks import Evaluate, Finish, Score, Tested
from searchlab.tune.work import Outcome

BARREN_ROUNDS = 30
"""After this many rounds with nothing new, the space is taken to be exhausted."""
FAILURES_TO_GIVE_UP = 200


class Owner(Protocol):
    def began(self, search: "Search") -> None: ...

    def progressed(self, search: "Search") -> None: ...

    def ended(self, search: "Search", result: Tested | SearchFailedError) -> None: ...


@dataclass(frozen=True, order=True)
class Leader:
    fitness: float
    number: int
    candidate: Candidate
    out_of_fold: HeldOut | None


class Search:
    def __init__(self, plan: Plan, run: Run, owner: Owner, *, timeout: float, alone: bool) -> None:
        """A search that is not `alone` shares the workers, so its clock counts its own work."""
        self.plan, self.run = plan, run
        self.finished = False
        self.leaders: list[Leader] = []
        self.generation = 0
        self.stop_reason = ""
        self.seconds = 0.0
        self._owner, self._timeout, self._alone = owner, timeout, alone
        self._fitness: dict[str, float] = {}
        self._failures: Counter[str] = Counter()
        self._round: list[str] = []
        self._outstanding = 0
        self._barren_rounds = 0
        self._workers = 1
        self._ticked_at: float | None = None
        self._begun = False

    @property
    def context(self) -> Problem:
        return self.plan.problem

    @property
    def evaluations(self) -> int:
        return len(self._fitness)

    def _begin(self) -> None:
        self._begun = True
        self._owner.began(self)
        self._strategy = self.plan.strategy()
        self._reported = self._strategy.space.reachable()
        records = self.run.journal.recover()
        trials = [record for record in records if record["kind"] == "trial"]
        self._replay = {row["key"]: row for trial in trials for row in trial["candidates"]}
        self._trials = len(trials)
        self._logged_generations = len(records) - len(trials)
        self.seconds = max((record["clock"] for record in records), default=0.0)

    def reported_params(self, candidate: Candidate) -> dict[str, Any]:
        return {name: candidate.params[name] for name in self._reported}

    def next_tasks(self, workers: int) -> Sequence[Evaluate | Finish]:
        self._workers = workers
        if not self._begun:
            self._begin()
        started = time.perf_counter()
        tasks: Sequence[Evaluate | Finish] = []
        while not (tasks or self._outstanding or self.finished):
            self._close_round()
            tasks = self._finishing() if self.stop_reason else self._open_round()
        self._outstanding += len(tasks)
        if not self._alone:
            self.seconds += time.perf_counter() - started
        return tasks

    def withdraw(self, tasks: Sequence[Any]) -> bool:
        withdrawn = isinstance(tasks[0], Evaluate) and self._out_of_time()
        self._outstanding -= len(tasks) * withdrawn
        return withdrawn

    def deliver(self, tasks: Sequence[Any], outcomes: Sequence[Outcome], worker: str) -> None:
        self._outstanding -= len(tasks)
        if isinstance(tasks[0], Finish):
            failure = outcomes[0].failure
            error = SearchFailedError(f"The winner could not be fitted and tested: {failure}.")
            self._end(error if failure else outcomes[0].value)
            return
        self._tick(sum(outcome.seconds for outcome in outcomes))
        rows = [self._row(task, outcome) for task, outcome in zip(tasks, outcomes, strict=True)]
        self._trials += 1
        self._journal("trial", trial=self._trials, worker=worker, candidates=rows)
        for task, row, outcome in zip(tasks, rows, outcomes, strict=True):
            self._note(task, row, outcome.value[1] if outcome.value else None)
        self._owner.progressed(self)

    def _tick(self, work_seconds: float) -> None:
        """The clock starts with the first trial's work, so Ray's start-up is not on it."""
        now = time.perf_counter()
        if not self._alone:
            self.seconds += work_seconds / self._workers
        else:
            self.seconds += work_seconds if self._ticked_at is None else now - self._ticked_at
        self._ticked_at = now

    def _out_of_time(self) -> bool:
        limit = self.plan.settings.time_limit
        return limit is not None and self.seconds >= limit

    def _open_round(self) -> list[Evaluate]:
        candidates = self._strategy.ask()
        if not candidates:
            self.stop_reason = self._strategy.stop_reason
            return []
        self.generation += 1
        self._round = [self._strategy.space.key(candidate) for candidate in candidates]
        new: dict[str, Candidate] = {}
        for key, candidate in zip(self._round, candidates, strict=True):
            if key not in self._fitness:
                new.setdefault(key, candidate)
        self._barren_rounds = 0 if new else self._barren_rounds + 1
        numbered = list(enumerate(new.items(), start=self.evaluations + 1))
        problem, tasks = self.plan.problem, []
        for number, (key, candidate) in numbered:
            if number > (self.plan.settings.budget or math.inf):
                break
            cost = max(1e-6, problem.family.cost(candidate, problem.training))
            task = Evaluate(key, number, candidate, cost, self._timeout)
            if key in self._replay:
                self._note(task, self._replay.pop(key), None)
            else:
                tasks.append(task)
        return tasks

    def _close_round(self) -> None:
        if not self._round:
            return
        fitness = [self._fitness[key] for key in self._round if key in self._fitness]
        whole = len(fitness) == len(self._round)
        if whole:
            self._strategy.tell(fitness)
        self._round = []
        if self.generation > self._logged_generations:
            finite = [value for value in fitness if math.isfinite(value)]
            self._journal(
                "generation",
                evaluations=self.evaluations,
                best_fitness=self.leaders[0].fitness if self.leaders else None,
                mean_fitness=sum(finite) / len(finite) if finite else None,
            )
        self.stop_reason = self._reason_to_stop(whole)

    def _reason_to_stop(self, round_was_whole: bool) -> str:
        settings = self.plan.settings
        if self.leaders and self.leaders[0].fitness <= (settings.target_fitness or -math.inf):
            return "the fitness target"
        if self.evaluations >= (settings.budget or math.inf):
            return "the budget"
        if not round_was_whole or (self._out_of_time() and not self._replay):
            return "the time limit"
        if self._barren_rounds >= BARREN_ROUNDS:
            return "no new candidates"
        if not self.leaders and self.evaluations >= FAILURES_TO_GIVE_UP:
            return "failures"
        return ""

    def _row(self, task: Evaluate, outcome: Outcome) -> Record:
        score = outcome.value[0]._asdict() if outcome.value else dict.fromkeys(Score._fields)
        return {
            "evaluation": task.number,
            "key": task.key,
            "params": self.reported_params(task.candidate),
            **score,
            "seconds": round(outcome.seconds, 6),
            "failure": outcome.failure,
        }

    def _note(self, task: Evaluate, row: Record, out_of_fold: HeldOut | None) -> None:
        self._fitness[task.key] = math.inf if row["failure"] else row["fitness"]
        if row["failure"]:
            self._failures[row["failure"]] += 1
            return
        shortlist = self.plan.problem.shortlist
        if len(self.leaders) < shortlist or row["fitness"] <= self.leaders[-1].fitness:
            leader = Leader(row["fitness"], task.number, task.candidate, out_of_fold)
            self.leaders = sorted([*self.leaders, leader])[:shortlist]

    def _journal(self, kind: str, **content: Any) -> None:
        self.run.journal.append(
            {"kind": kind, "generation": self.generation, "clock": self.seconds, **content}
        )

    def _finishing(self) -> list[Finish]:
        if not self.leaders:
            causes = "; ".join(f"{why} ({n} times)" for why, n in self._failures.most_common(3))
            self._end(SearchFailedError(f"All {self.evaluations} candidates failed: {causes}."))
            return []
        candidates = [leader.candidate for leader in self.leaders]
        kept = [leader.out_of_fold for leader in self.leaders]
        return [Finish(candidates, kept, 1.0, 60 + 3 * self._timeout * len(candidates))]

    def _end(self, result: Tested | SearchFailedError) -> None:
        self.finished = True
        self._owner.ended(self, result)
        # A comparison holds on to its searches; their populations need not stay with them.
        del self._strategy
        self.leaders = self.leaders[:1]
