"""A search's rounds: ask the strategy, have what is new fitted, and tell it."""

import math
import time
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from searchlab.forecasting.forecaster import HeldOut
from searchlab.runs.journal import Record
from searchlab.space import Candidate
from searchlab.study.plan import Plan
from searchlab.study.problem import Problem
from searchlab.study.tasks import Evaluate, Score
from searchlab.tune.work import Outcome

BARREN_ROUNDS = 30
"""After this many rounds with nothing new, the space is taken to be exhausted."""
FAILURES_TO_GIVE_UP = 200


@dataclass(frozen=True, order=True)
class Leader:
    fitness: float
    number: int
    candidate: Candidate
    out_of_fold: HeldOut | None


class Rounds:
    """It holds neither data nor files, so that a worker can carry it on as well as the driver."""

    def __init__(self, plan: Plan, *, timeout: float, alone: bool) -> None:
        """A search that is not `alone` shares the workers, so its clock counts its own work."""
        self.settings, self.space = plan.settings, plan.space
        self.leaders: list[Leader] = []
        self.failures: Counter[str] = Counter()
        self.generation = 0
        self.stop_reason = ""
        self.seconds = 0.0
        self.trial = 0
        self.workers = 1
        self.unsaved: list[Record] = []
        """Records that the journal has yet to get."""
        self._timeout, self._alone = timeout, alone
        self._shortlist = plan.problem.shortlist
        self._fitness: dict[str, float] = {}
        self._round: list[str] = []
        self._waiting: list[Evaluate] = []
        self._outstanding = 0
        self._barren_rounds = 0
        self._ticked_at: float | None = None

    def begin(self, plan: Plan, journalled: Sequence[Record]) -> None:
        trials = [record for record in journalled if record["kind"] == "trial"]
        self.seconds = max((record["clock"] for record in journalled), default=0.0)
        self.trial = max((record["trial"] for record in trials), default=0)
        self._replay = {row["key"]: row for trial in trials for row in trial["candidates"]}
        self._logged_generations = len(journalled) - len(trials)
        self._strategy = plan.strategy()
        self._reported = self._strategy.space.reachable()
        typical = self._strategy.space.sample(np.random.default_rng(0))
        self.round_seconds = plan.options.population * _cost(typical, plan.problem)
        """The work of the latest round; at first, a guess."""

    @property
    def evaluations(self) -> int:
        return len(self._fitness)

    @property
    def can_travel(self) -> bool:
        return self._strategy.portable and not (self._round or self.stop_reason)

    def reported_params(self, candidate: Candidate) -> dict[str, Any]:
        return {name: candidate.params[name] for name in self._reported}

    def next_tasks(self, problem: Problem) -> list[Evaluate]:
        """Nothing while a round's results are outstanding, or once there is a `stop_reason`."""
        started = time.perf_counter()
        self.close_round()
        while not (self._round or self.stop_reason):
            self._open_round(problem)
            self.close_round()
        tasks, self._waiting = self._waiting, []
        self._outstanding += len(tasks)
        if not self._alone:
            self.seconds += time.perf_counter() - started
        return tasks

    def put_back(self, tasks: Sequence[Evaluate]) -> None:
        self._outstanding -= len(tasks)
        self._waiting += tasks

    def withdraw(self, tasks: Sequence[Evaluate]) -> bool:
        withdrawn = self._out_of_time()
        self._outstanding -= len(tasks) * withdrawn
        return withdrawn

    def record(self, tasks: Sequence[Evaluate], outcomes: Sequence[Outcome], worker: str) -> None:
        self._outstanding -= len(tasks)
        self._tick(sum(outcome.seconds for outcome in outcomes))
        rows = [self._row(task, outcome) for task, outcome in zip(tasks, outcomes, strict=True)]
        self._journal("trial", trial=self.trial, worker=worker, candidates=rows)
        for task, row, outcome in zip(tasks, rows, outcomes, strict=True):
            self._note(task, row, outcome.value[1] if outcome.value else None)

    def close_round(self) -> None:
        """Tells the strategy, if a round is open and nothing more of it is to come."""
        if not self._round or self._waiting or self._outstanding:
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

    def release_strategy(self) -> None:
        """A comparison holds on to its searches; their populations need not stay with them."""
        del self._strategy

    def _tick(self, work_seconds: float) -> None:
        """The clock starts with the first trial's work, so Ray's start-up is not on it."""
        now = time.perf_counter()
        if not self._alone:
            self.seconds += work_seconds / self.workers
        else:
            self.seconds += work_seconds if self._ticked_at is None else now - self._ticked_at
        self._ticked_at = now

    def _out_of_time(self) -> bool:
        limit = self.settings.time_limit
        return limit is not None and self.seconds >= limit

    def _open_round(self, problem: Problem) -> None:
        candidates = self._strategy.ask()
        if not candidates:
            self.stop_reason = self._strategy.stop_reason
            return
        self.generation += 1
        self._round = [self._strategy.space.key(candidate) for candidate in candidates]
        new: dict[str, Candidate] = {}
        for key, candidate in zip(self._round, candidates, strict=True):
            if key not in self._fitness:
                new.setdefault(key, candidate)
        self._barren_rounds = 0 if new else self._barren_rounds + 1
        self.round_seconds = 0.0
        for number, (key, candidate) in enumerate(new.items(), start=self.evaluations + 1):
            if number > (self.settings.budget or math.inf):
                break
            task = Evaluate(key, number, candidate, _cost(candidate, problem), self._timeout)
            if key in self._replay:
                self._note(task, self._replay.pop(key), None)
            else:
                self._waiting.append(task)

    def _reason_to_stop(self, round_was_whole: bool) -> str:
        settings = self.settings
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
        self.round_seconds += row["seconds"]
        if row["failure"]:
            self.failures[row["failure"]] += 1
        elif len(self.leaders) < self._shortlist or row["fitness"] <= self.leaders[-1].fitness:
            leader = Leader(row["fitness"], task.number, task.candidate, out_of_fold)
            self.leaders = sorted([*self.leaders, leader])[: self._shortlist]

    def _journal(self, kind: str, **content: Any) -> None:
        self.unsaved.append(
            {"kind": kind, "generation": self.generation, "clock": self.seconds, **content}
        )


def _cost(candidate: Candidate, problem: Problem) -> float:
    return max(1e-6, problem.family.cost(candidate, problem.training))
