"""Asks a strategy for candidates and tells it their fitness, a generation at a time."""

import math
import time
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from searchlab.evaluation.validation import HeldOut
from searchlab.execution.work import Outcome
from searchlab.runs.folder import Run
from searchlab.runs.journal import Record
from searchlab.space import Candidate
from searchlab.space.values import stored
from searchlab.study.evaluating import Evaluate, Score
from searchlab.study.generation import Generation
from searchlab.study.plan import Plan
from searchlab.study.rivals import Rivals

BARREN_GENERATIONS = 30
"""After this many generations with nothing new, the space is taken to be exhausted."""
FAILURES_TO_GIVE_UP = 200


class Leader(NamedTuple):
    fitness: float
    number: int
    candidate: Candidate


class SearchLoop:
    """Every result goes to the journal. To resume, the strategy runs again from its seed and takes
    the fitness of each candidate that it repeats from there."""

    def __init__(self, plan: Plan, run: Run, *, timeout: float, shares_workers: bool) -> None:
        """A search that `shares_workers` with others counts only its own work on its clock."""
        self.leaders: list[Leader] = []
        """The best candidates so far, best first; as many as may be blended."""
        self.failures: Counter[str] = Counter()
        self.generation = 0
        self.stop_reason = ""
        self._plan, self._run, self._timeout = plan, run, timeout
        self._shares_workers, self._workers = shares_workers, 1
        self._strategy = plan.strategy()
        self._reported = self._strategy.space.reachable()
        self._fitness: dict[str, float] = {}
        self._open: Generation | None = None
        self._rivals = Rivals(plan.problem)
        self._barren_generations = 0
        self._ticked_at: float | None = None
        records = run.journal.recover()
        trials = [record for record in records if record["kind"] == "trial"]
        self.seconds = max((record["clock"] for record in records), default=0.0)
        self._trial = max((record["trial"] for record in trials), default=0)
        self._journalled = {row["key"]: row for trial in trials for row in trial["candidates"]}
        self._journalled_generations = len(records) - len(trials)

    @property
    def evaluations(self) -> int:
        return len(self._fitness)

    def reported_params(self, candidate: Candidate) -> dict[str, Any]:
        return {name: candidate.params[name] for name in self._reported}

    def next_tasks(self, workers: int, own_workers: int) -> list[Evaluate]:
        """Nothing while a generation's results are awaited, or once there is a `stop_reason`."""
        started, self._workers = time.perf_counter(), workers
        while not self.stop_reason and (self._open is None or self._open.is_over):
            if self._open:
                self._close(self._open)
            else:
                self._open = self._bred()
        if self._shares_workers:
            self.seconds += time.perf_counter() - started
        return self._open.tasks(own_workers) if self._open else []

    def withdraw(self, tasks: Sequence[Evaluate]) -> bool:
        is_late = self._is_out_of_time() and all(task.share is None for task in tasks)
        if self._open and is_late:
            self._open.withdraw(tasks)
        return is_late

    def record(self, tasks: Sequence[Evaluate], outcomes: Sequence[Outcome], worker: str) -> None:
        assert self._open
        self._tick(sum(outcome.seconds for outcome in outcomes))
        rows = []
        for task, outcome in self._open.completed(tasks, outcomes):
            rows.append(self._row(task, outcome))
            self._note(task, rows[-1], outcome.value and outcome.value.held_out)
        if rows:
            self._trial += 1
            self._journal("trial", trial=self._trial, worker=worker, candidates=rows)

    def _bred(self) -> Generation | None:
        candidates, problem = self._strategy.ask(), self._plan.problem
        if not candidates:
            self.stop_reason = self._strategy.stop_reason
            return None
        self.generation += 1
        keys = [self._strategy.space.key(candidate) for candidate in candidates]
        new: dict[str, Candidate] = {}
        for key, candidate in zip(keys, candidates, strict=True):
            if key not in self._fitness:
                new.setdefault(key, candidate)
        self._barren_generations = 0 if new else self._barren_generations + 1
        tasks = []
        for number, (key, candidate) in enumerate(new.items(), start=self.evaluations + 1):
            if number > (self._plan.settings.budget or math.inf):
                break
            cost = max(1e-6, problem.fleet_family.cost(candidate, problem.training.data))
            tasks.append(Evaluate(key, number, candidate, cost, self._timeout))
        return self._opened(keys, tasks)

    def _opened(self, keys: list[str], tasks: list[Evaluate]) -> Generation:
        """Rivals are chosen before any of these results is known, so their order has no say."""
        racing = [replace(task, rival=self._rivals.of(task.candidate)) for task in tasks]
        waiting = [task for task in racing if task.key not in self._journalled]
        for task in racing:
            if task.key in self._journalled:
                self._note(task, self._journalled.pop(task.key), None)
        return Generation(self._plan.problem, keys, waiting)

    def _close(self, generation: Generation) -> None:
        fitness = [self._fitness[key] for key in generation.keys if key in self._fitness]
        is_whole, self._open = len(fitness) == len(generation.keys), None
        if is_whole:
            self._strategy.tell(fitness)
        if self.generation > self._journalled_generations:
            finite = [value for value in fitness if math.isfinite(value)]
            self._journal(
                "generation",
                evaluations=self.evaluations,
                best_fitness=self.leaders[0].fitness if self.leaders else None,
                mean_fitness=sum(finite) / len(finite) if finite else None,
            )
        self.stop_reason = self._reason_to_stop(is_whole)

    def _reason_to_stop(self, generation_was_whole: bool) -> str:
        settings = self._plan.settings
        if self.leaders and self.leaders[0].fitness <= (settings.target_fitness or -math.inf):
            return "the fitness target"
        if self.evaluations >= (settings.budget or math.inf):
            return "the budget"
        if generation_was_whole and self.generation >= (self._plan.most_generations or math.inf):
            return "the generation limit"
        if not generation_was_whole or (self._is_out_of_time() and not self._journalled):
            return "the time limit"
        if self._barren_generations >= BARREN_GENERATIONS:
            return "no new candidates"
        if not self.leaders and self.evaluations >= FAILURES_TO_GIVE_UP:
            return "failures"
        return ""

    def _tick(self, work_seconds: float) -> None:
        """The clock starts with the first trial's work, so Ray's start-up is not on it."""
        now = time.perf_counter()
        if self._shares_workers:
            self.seconds += work_seconds / self._workers
        else:
            self.seconds += work_seconds if self._ticked_at is None else now - self._ticked_at
        self._ticked_at = now

    def _is_out_of_time(self) -> bool:
        return self.seconds >= (self._plan.settings.time_limit or math.inf)

    def _row(self, task: Evaluate, outcome: Outcome) -> Record:
        evaluation = outcome.value
        row = {
            "evaluation": task.number,
            "key": task.key,
            "params": stored(self.reported_params(task.candidate), self._strategy.space.parameters),
            **(evaluation.score._asdict() if evaluation else dict.fromkeys(Score._fields)),
            "seconds": round(outcome.seconds, 6),
            "failure": outcome.failure,
        }
        if evaluation and evaluation.dropped_after:
            row["dropped_after"] = evaluation.dropped_after
        elif evaluation and self._plan.settings.racing and evaluation.fold_errors is not None:
            row["fold_errors"] = evaluation.fold_errors.tolist()
        return row

    def _note(self, task: Evaluate, row: Record, held_out: HeldOut | None) -> None:
        self._fitness[task.key] = math.inf if row["failure"] else row["fitness"]
        if row["failure"]:
            self.failures[row["failure"]] += 1
            return
        if row.get("dropped_after"):
            return
        if "fold_errors" in row:
            self._rivals.note(task, row["fitness"], row["fold_errors"])
        entry = Leader(row["fitness"], task.number, task.candidate)
        self.leaders = sorted([*self.leaders, entry])
        left = self.leaders.pop() if len(self.leaders) > self._plan.problem.shortlist else None
        if left is not entry:
            if held_out is not None:
                self._run.shortlist.save(task.number, held_out)
            if left:
                self._run.shortlist.discard(left.number)

    def _journal(self, kind: str, **content: Any) -> None:
        record = {"kind": kind, "generation": self.generation, "clock": self.seconds}
        self._run.journal.append(record | content)
