"""Asks a strategy for candidates and tells it their results, a generation at a time."""

import math
import time
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from searchlab.execution.work import Outcome
from searchlab.runs.journal import Record
from searchlab.runs.run_folder import RunFolder
from searchlab.space import Candidate
from searchlab.strategies.results import Result
from searchlab.study.evaluating import Evaluate
from searchlab.study.generation import Generation
from searchlab.study.objective import NO_METRIC, Evaluation, Leader, Objective
from searchlab.study.plan import Plan

BARREN_GENERATIONS = 30
"""After this many generations with nothing new, the space is taken to be exhausted."""
FAILURES_TO_GIVE_UP = 200


class SearchLoop:
    """Every result goes to the journal. To resume, the strategy runs again from its seed and takes
    the result of each candidate that it repeats from there."""

    def __init__(
        self, plan: Plan[Objective], run: RunFolder, *, timeout: float, shares_workers: bool
    ) -> None:
        """A search that `shares_workers` with others counts only its own work on its clock."""
        self.leaders: list[Leader] = []
        """The best candidates so far, best first; as many as the objective's shortlist."""
        self.failures: Counter[str] = Counter()
        self.generation = 0
        self.stop_reason = ""
        self._plan, self._run, self._timeout = plan, run, timeout
        self._shares_workers, self._workers = shares_workers, 1
        self._strategy = plan.strategy()
        self._objective = plan.objective
        self._results: dict[str, Result] = {}
        self._open: Generation | None = None
        self._pruner = plan.objective.pruner(plan.settings)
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
        return len(self._results)

    @property
    def best_value(self) -> float | None:
        """Of the first metric, among the feasible candidates."""
        if not self.leaders or self.leaders[0].result.violation:
            return None
        return self._objective.goal.loss(self.leaders[0].result.losses[0])

    def shown(self, candidate: Candidate) -> dict[str, Any]:
        return self._objective.shown(candidate, self._strategy.space)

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
            self._note(task, rows[-1], outcome.value and outcome.value.kept)
        if rows:
            self._trial += 1
            self._journal("trial", trial=self._trial, worker=worker, candidates=rows)

    def _bred(self) -> Generation | None:
        candidates = self._strategy.ask()
        if not candidates:
            self.stop_reason = self._strategy.stop_reason
            return None
        self.generation += 1
        keys = [self._strategy.space.key(candidate) for candidate in candidates]
        new: dict[str, Candidate] = {}
        for key, candidate in zip(keys, candidates, strict=True):
            if key not in self._results:
                new.setdefault(key, candidate)
        self._barren_generations = 0 if new else self._barren_generations + 1
        tasks = []
        for number, (key, candidate) in enumerate(new.items(), start=self.evaluations + 1):
            if number > (self._plan.settings.budget or math.inf):
                break
            cost = max(1e-6, self._objective.cost(candidate))
            tasks.append(Evaluate(key, number, candidate, cost, self._timeout))
        return self._opened(keys, tasks)

    def _opened(self, keys: list[str], tasks: list[Evaluate]) -> Generation:
        if pruner := self._pruner:
            tasks = [replace(task, rule=pruner.rule_for(task.candidate)) for task in tasks]
        waiting = [task for task in tasks if task.key not in self._journalled]
        for task in tasks:
            if task.key in self._journalled:
                self._note(task, self._journalled.pop(task.key), None)
        return Generation(self._objective, keys, waiting)

    def _close(self, generation: Generation) -> None:
        fitness = [self._results[key] for key in generation.keys if key in self._results]
        is_whole, self._open = len(fitness) == len(generation.keys), None
        if is_whole:
            self._strategy.tell(fitness)
        if self.generation > self._journalled_generations:
            goal = self._objective.goal
            finite = [goal.loss(each.losses[0]) for each in fitness if not each.has_failed]
            self._journal(
                "generation",
                evaluations=self.evaluations,
                best_fitness=self.best_value,
                mean_fitness=sum(finite) / len(finite) if finite else None,
            )
        self.stop_reason = self._reason_to_stop(is_whole)

    def _reason_to_stop(self, generation_was_whole: bool) -> str:
        settings, best, loss = self._plan.settings, self.best_value, self._objective.goal.loss
        target = settings.target_fitness
        if best is not None and target is not None and loss(best) <= loss(target):
            return "the fitness target"
        if self.evaluations >= (settings.budget or math.inf):
            return "the budget"
        if generation_was_whole and self.generation >= (self._plan.most_generations or math.inf):
            return "the generation limit"
        if not generation_was_whole or (self._is_out_of_time() and not self._journalled):
            return "the time limit"
        if self._barren_generations >= BARREN_GENERATIONS:
            return "no new candidates"
        lacks_metric = all(cause.startswith(NO_METRIC) for cause in self.failures)
        if not self.leaders and (lacks_metric or self.evaluations >= FAILURES_TO_GIVE_UP):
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
        evaluation: Evaluation = outcome.value or Evaluation({})
        row = {
            "evaluation": task.number,
            "key": task.key,
            "params": self.shown(task.candidate),
            "metrics": evaluation.metrics,
            "seconds": round(outcome.seconds, 6),
            "failure": outcome.failure,
        }
        optional: Record = {
            "dropped_after": evaluation.dropped_after,
            "curve": list(evaluation.curve),
        }
        optional["for_pruner"] = self._pruner and evaluation.for_pruner
        return row | {name: value for name, value in optional.items() if value}

    def _note(self, task: Evaluate, row: Record, kept: Any) -> None:
        result, curve = self._objective.goal.result(row["metrics"]), row.get("curve", ())
        # Without a curve, the pruner has already put an estimate in the place of the final loss.
        self._results[task.key] = result._replace(
            curve=dict(enumerate(curve, 1)), was_stopped=bool(curve and row.get("dropped_after"))
        )
        if row["failure"]:
            self.failures[row["failure"]] += 1
            return
        if self._pruner:
            self._pruner.note(task.candidate, row)
        if row.get("dropped_after"):
            return
        entry = Leader(result, task.number, task.candidate)
        self.leaders = sorted([*self.leaders, entry], key=lambda leader: leader.rank)
        left = self.leaders.pop() if len(self.leaders) > self._objective.shortlist else None
        if left is not entry:
            if kept is not None:
                self._run.shortlist.save(task.number, kept)
            if left:
                self._run.shortlist.discard(left.number)

    def _journal(self, kind: str, **content: Any) -> None:
        record = {"kind": kind, "generation": self.generation, "clock": self.seconds}
        self._run.journal.append(record | content)
