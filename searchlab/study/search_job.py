"""One search as a job for an executor: its loop, then its last fit, then its files."""

from collections.abc import Sequence
from contextlib import ExitStack
from typing import Any

from searchlab.exceptions import SearchFailedError
from searchlab.execution.work import Outcome
from searchlab.runs.claim import claimed
from searchlab.runs.folder import Run
from searchlab.study.evaluating import Evaluate
from searchlab.study.finishing import Finish
from searchlab.study.loop import SearchLoop
from searchlab.study.plan import Plan
from searchlab.study.problem import Problem
from searchlab.study.session import Session
from searchlab.study.writing import write_candidates, write_search


class SearchJob:
    def __init__(
        self, plan: Plan, run: Run, session: Session, group: dict[str, str] | None = None
    ) -> None:
        """A search in a `group`, a comparison or a backtest, claims its folder when it begins."""
        self.plan, self.run = plan, run
        self.finished = False
        self.error: SearchFailedError | None = None
        self._session, self._group = session, group
        self._claim = ExitStack()
        self._loop: SearchLoop | None = None
        self._is_finishing = False
        self._traceback = ""
        """Of the first error that was not raised on purpose."""

    @property
    def context(self) -> Problem:
        return self.plan.problem

    def next_tasks(self, workers: int, own_workers: int) -> Sequence[Evaluate | Finish]:
        if self._is_finishing:
            return []
        loop = self._loop = self._loop or self._begin()
        tasks = loop.next_tasks(workers, own_workers)
        return self._finishing(loop) if loop.stop_reason else tasks

    def withdraw(self, tasks: Sequence[Any]) -> bool:
        return bool(self._loop and not self._is_finishing and self._loop.withdraw(tasks))

    def deliver(self, tasks: Sequence[Any], outcomes: Sequence[Outcome], worker: str) -> None:
        assert self._loop
        self._session.tracker.wait_until_open()
        trace = next(filter(None, (outcome.traceback for outcome in outcomes)), "")
        if not self._is_finishing:
            self._loop.record(tasks, outcomes, worker)
            if trace and not self._traceback:
                self._traceback = trace
                self._session.progress.note(f"A candidate raised an error, and failed:\n{trace}")
            leaders = self._loop.leaders
            self._session.progressed(
                self.run, self._loop.evaluations, leaders[0].fitness if leaders else None
            )
        elif outcomes[0].failure:
            self._fail(f"The winner could not be fitted and tested: {outcomes[0].failure}.", trace)
        else:
            run_id = self._session.tracker.run_id(self.run)
            write_search(self.run, self.plan, self._loop, outcomes[0].value, run_id)
            self.run.shortlist.clear()
            self._end()

    def _begin(self) -> SearchLoop:
        if self._group:
            self._session.cleanup.enter_context(self._claim)
            record = self.plan.record() | self._group
            self._claim.enter_context(claimed(self.run.folder, record, resume=True))
        self._session.tracker.update(self.run)
        timeout = self._session.options.timeout
        return SearchLoop(self.plan, self.run, timeout=timeout, shares_workers=bool(self._group))

    def _finishing(self, loop: SearchLoop) -> list[Finish]:
        self._is_finishing = True
        if not loop.leaders:
            causes = "; ".join(f"{why} ({n} times)" for why, n in loop.failures.most_common(3))
            self._fail(f"All {loop.evaluations} candidates failed: {causes}.", self._traceback)
            return []
        candidates = [leader.candidate for leader in loop.leaders]
        kept = [self.run.shortlist.load(leader.number) for leader in loop.leaders]
        timeout = 60 + 3 * self._session.options.timeout * len(candidates)
        return [Finish(candidates, kept, 1.0, timeout)]

    def _fail(self, message: str, trace: str) -> None:
        self.error = SearchFailedError(f"{message}\n{trace}".strip())
        write_candidates(self.run)
        self._end()

    def _end(self) -> None:
        self.finished, self._loop = True, None
        if self._group:
            self._session.tracker.finish(self.run)
            self._claim.close()
