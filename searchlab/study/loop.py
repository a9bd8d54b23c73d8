"""The search loop: it asks the strategy for candidates, and tells it their results."""

import math
import time
from collections.abc import Sequence

from searchlab.execution.work import Outcome
from searchlab.runs.journal import Journal
from searchlab.space import Candidate
from searchlab.strategies.results import Result
from searchlab.study.clock import Clock
from searchlab.study.evaluator import Evaluator, Proposal, TrialTask
from searchlab.study.giving_up import is_hopeless
from searchlab.study.history import History
from searchlab.study.objective import Objective
from searchlab.study.plan import Plan

BARREN_GENERATIONS = 30
"""After this many generations with nothing new, the space is taken to be exhausted."""
SHORTEST_BATCH_SECONDS = 0.2
"""A free worker gets several trials only if they are shorter than this on average."""


class SearchLoop:
    """An asynchronous search asks whenever a worker is free. A search in generations asks only
    when nothing is running, and so tells each generation's results together, in the order asked.

    To resume in generations, the strategy runs again from its seed, and each candidate that it
    repeats takes its result from the journal. Any other stored results are simply told to it.
    """

    def __init__(
        self, plan: Plan[Objective], journal: Journal, evaluator: Evaluator, *, shares_workers: bool
    ) -> None:
        self._plan, self._journal, self._evaluator = plan, journal, evaluator
        self._strategy = plan.strategy()
        self.space = self._strategy.space
        records = journal.recover()
        self.history = History(journal, plan.objective.goal, evaluator, self.space)
        self.clock = Clock(records, shares_workers=shares_workers)
        self.generations = 0
        """How many have ended. Without generations, a population of results counts as one."""
        self._stored_generations = sum(record["kind"] == "generation" for record in records)
        self._in_generation: list[Result] = []
        self.stop_reason = ""
        self._untold: list[tuple[str, Candidate]] = []
        self._running: dict[str, Proposal] = {}
        self._ready: list[TrialTask] = []
        self._barren_generations, self._was_cut_short = 0.0, False
        self._workers, self._trials_run, self._trial_seconds = 1, 0, 0.0
        self._retries = self.history.reopen_failures() if plan.retries_failed else []
        if inherited := self.history.take_up_inherited():
            self._strategy.tell(inherited)
        if plan.is_asynchronous or self._retries:
            self._tell_stored()

    @property
    def is_over(self) -> bool:
        return bool(self.stop_reason) and not self._running

    def next_tasks(self, workers: int, own_workers: int) -> list[TrialTask]:
        """Nothing while results are awaited, or once the search is over."""
        started, self._workers = time.perf_counter(), workers
        while not self._ready:
            if self._running and (self.stop_reason or not self._plan.is_asynchronous):
                break
            self._tell()
            self.stop_reason = "" if self._retries else self._reason_to_stop()
            if not self.stop_reason:
                self._start(self._asked(), own_workers)
            if self.is_over:
                self._tell_stored()
                self._end_generation()
                break
        self.clock.add_breeding(time.perf_counter() - started)
        tasks, self._ready = self._ready, []
        return tasks

    def withdraw(self, tasks: Sequence[TrialTask]) -> bool:
        is_late = self._is_out_of_time() and all(task.is_whole for task in tasks)
        if is_late:
            self._was_cut_short = True
            for task in tasks:
                del self._running[task.proposal.key]
        return is_late

    def record(self, tasks: Sequence[TrialTask], outcomes: Sequence[Outcome], worker: str) -> None:
        self.clock.add_work(sum(outcome.seconds for outcome in outcomes), self._workers)
        circumstances = {"generation": self.generations + 1, "clock": self.clock.seconds}
        for task, own in zip(tasks, outcomes, strict=True):
            outcome = self._evaluator.completed(task, own)
            if not isinstance(outcome, Outcome):
                self._ready += outcome
                continue
            proposal = self._running.pop(task.proposal.key)
            self._trials_run += 1
            self._trial_seconds += outcome.seconds
            where = {"worker": worker, "workers": self._workers}
            self.history.add(proposal, outcome, circumstances | where)

    def _asked(self) -> list[Proposal]:
        """The trials to start next. There are none if the strategy only repeats itself."""
        count = self._batch_size() if self._plan.is_asynchronous else None
        if retries := self._retries[:count]:
            self._retries = self._retries[len(retries) :]
            self._untold += [(each.key, each.candidate) for each in retries]
            return retries
        if not (candidates := self._strategy.ask(count)):
            self.stop_reason = self._strategy.stop_reason
            return []
        asked = [(self.space.key(candidate), candidate) for candidate in candidates]
        self._untold += asked
        history, new = self.history, dict[str, Candidate]()
        for key, candidate in asked:
            if not self.space.allows(candidate.params):
                continue
            if key not in history.results and key not in self._running:
                new.setdefault(key, candidate)
        share = len(asked) / self._plan.options.population if count else 1
        self._barren_generations = 0 if new else self._barren_generations + share
        stored = [
            Proposal(key, history.stored[key]["evaluation"], new.pop(key))
            for key in list(new)
            if key in history.stored
        ]
        room = (self._plan.settings.budget or math.inf) - len(history.stored) - self._started
        fresh = list(new.items())[: max(0, int(min(room, len(new))))]
        self._was_cut_short |= len(fresh) < len(new)
        return [*stored, *(Proposal(key, next(history.numbers), each) for key, each in fresh)]

    def _start(self, proposals: Sequence[Proposal], workers: int) -> None:
        history = self.history
        fresh = [each for each in proposals if each.key not in history.stored]
        self._running |= {each.key: each for each in fresh}
        # First, so that a resumed generation is pruned as it would have been without a break.
        self._ready += self._evaluator.tasks(fresh, workers) if fresh else []
        for each in proposals:
            if each.key in history.stored:
                history.take_up(each.key, each.candidate)
        if fresh:
            self._tell_stored()

    def _tell(self) -> None:
        results, untold = self.history.results, self._untold
        self._untold = [(key, candidate) for key, candidate in untold if key in self._running]
        refused = self._plan.objective.goal.result(None)
        told = [
            (candidate, results.get(key, refused))
            for key, candidate in untold
            if key in results or not self.space.allows(candidate.params)
        ]
        if not told:
            return
        self._strategy.tell(told)
        self._in_generation += [result for _, result in told]
        is_full = len(self._in_generation) >= self._plan.options.population
        if is_full or not self._plan.is_asynchronous:
            self._end_generation()

    def _tell_stored(self) -> None:
        if told := self.history.take_up_rest():
            self._strategy.tell(told)
            self.generations = max(self.generations, self._stored_generations)
            # A strategy that starts again from its seed may first repeat all of them.
            self._barren_generations -= len(told)

    def _end_generation(self) -> None:
        results, self._in_generation = self._in_generation, []
        self.generations += bool(results)
        if results and self.generations > self._stored_generations:
            loss = self._plan.objective.goal.loss
            finite = [loss(each.losses[0]) for each in results if not each.has_failed]
            record = {
                "kind": "generation",
                "generation": self.generations,
                "clock": self.clock.seconds,
                "evaluations": self.history.evaluations,
                "best_fitness": self.history.best_value,
                "mean_fitness": sum(finite) / len(finite) if finite else None,
            }
            self._journal.append(record)

    def _reason_to_stop(self) -> str:
        plan, history = self._plan, self.history
        best = history.best_value
        target = plan.settings.target_fitness
        loss = plan.objective.goal.loss
        if best is not None and target is not None and loss(best) <= loss(target):
            return "the fitness target"
        if self._started >= (plan.settings.budget or math.inf):
            return "the budget"
        if self._was_cut_short:
            return "the time limit" if self._is_out_of_time() else "the budget"
        if self.generations >= (plan.most_generations or math.inf):
            return "the generation limit"
        if self._is_out_of_time() and not history.stored:
            return "the time limit"
        if self._barren_generations >= BARREN_GENERATIONS:
            return "no new candidates"
        if history.failures.total() == len(history.results) and is_hopeless(history.failures):
            return "failures"
        return ""

    @property
    def _started(self) -> int:
        return self.history.evaluations + len(self._running)

    def _batch_size(self) -> int:
        """It grows with the results, so that a batch is never bred on a small part of them."""
        if self._workers == 1 or not self._trial_seconds:
            return 1
        by_time = SHORTEST_BATCH_SECONDS * self._trials_run / self._trial_seconds
        return max(1, int(min(by_time, self._trials_run / (4 * self._workers))))

    def _is_out_of_time(self) -> bool:
        return self.clock.seconds >= (self._plan.settings.time_limit or math.inf)
