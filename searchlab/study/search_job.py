"""One search as a job for an executor: its loop, then the objective's last task, then its files."""

from collections.abc import Sequence
from contextlib import ExitStack
from typing import Any

from searchlab.exceptions import SearchFailedError
from searchlab.execution.work import Outcome, Task
from searchlab.progress import Progress
from searchlab.runs.claim import claimed
from searchlab.runs.run_folder import RunFolder
from searchlab.study.loop import SearchLoop
from searchlab.study.objective import Objective
from searchlab.study.options import RunOptions
from searchlab.study.plan import Plan
from searchlab.study.session import Session, announce, session
from searchlab.study.summary import summary_of, write_candidates, write_summary


def run_search(
    plan: Plan[Objective], run: RunFolder, options: RunOptions, progress: Progress
) -> None:
    """One search by itself, new or resumed, in a folder that has been claimed for it."""
    announce([] if run.finished else [plan], progress)
    with session([plan], options, progress, run.folder, has_work=not run.finished) as shared:
        job = SearchJob(plan, run, shared)
        shared.run([] if run.finished else [job])
        shared.conclude(run)
    if job.error:
        raise job.error


def run_group(
    searches: Sequence[tuple[Plan[Objective], RunFolder]], shared: Session, group: dict[str, str]
) -> dict[RunFolder, SearchFailedError]:
    """Runs the unfinished searches of a comparison or a backtest. Returns those that failed."""
    jobs = [SearchJob(plan, run, shared, group) for plan, run in searches if not run.finished]
    for _, run in searches:
        if run.finished:
            shared.tracker.finish(run)
    if jobs:
        shared.run(jobs)
    return {job.run: job.error for job in jobs if job.error}


class SearchJob:
    def __init__(
        self,
        plan: Plan[Objective],
        run: RunFolder,
        session: Session,
        group: dict[str, str] | None = None,
    ) -> None:
        """A search in a `group`, a comparison or a backtest, claims its folder when it begins."""
        self.plan, self.run = plan, run
        self.finished = False
        self.error: SearchFailedError | None = None
        self._session, self._group = session, group
        self._claim = ExitStack()
        self._loop: SearchLoop | None = None
        self._is_finishing = False
        self._evaluator = plan.objective.evaluator(
            run, plan.settings, session.options, session.progress
        )
        self._traceback = ""
        """Of the first error that was not raised on purpose."""

    @property
    def context(self) -> Objective:
        return self.plan.objective

    @property
    def is_asynchronous(self) -> bool:
        return self.plan.is_asynchronous

    def next_tasks(self, workers: int, own_workers: int) -> Sequence[Task]:
        if self._is_finishing:
            return []
        loop = self._loop = self._loop or self._begin()
        tasks = loop.next_tasks(workers, own_workers)
        return self._finishing(loop) if loop.is_over else tasks

    def withdraw(self, tasks: Sequence[Any]) -> bool:
        return bool(self._loop and not self._is_finishing and self._loop.withdraw(tasks))

    def deliver(self, tasks: Sequence[Any], outcomes: Sequence[Outcome], worker: str) -> None:
        assert self._loop
        trace = next(filter(None, (outcome.traceback for outcome in outcomes)), "")
        if not self._is_finishing:
            self._loop.record(tasks, outcomes, worker)
            if trace and not self._traceback:
                self._traceback = trace
                self._session.progress.note(f"A candidate raised an error, and failed:\n{trace}")
            history = self._loop.history
            self._session.progressed(self.run, history.evaluations, history.best_value)
        elif outcomes[0].failure:
            self._fail(f"The winner could not be fitted and tested: {outcomes[0].failure}.", trace)
        else:
            self._write(self._loop, outcomes[0].value)

    def _write(self, loop: SearchLoop, made: Any) -> None:
        summary = summary_of(self.run, self.plan, loop, is_alone=not self._group)
        summary["mlflow_run_id"] = self._session.tracker.run_id(self.run)
        write_summary(self.run, self._evaluator.finish(summary, made))
        self._end()

    def _begin(self) -> SearchLoop:
        if self._group:
            self._session.cleanup.enter_context(self._claim)
            record = self.plan.record() | self._group
            self._claim.enter_context(claimed(self.run.folder, record, resume=True))
        self._session.tracker.update(self.run)
        return SearchLoop(
            self.plan, self.run.journal, self._evaluator, shares_workers=bool(self._group)
        )

    def _finishing(self, loop: SearchLoop) -> list[Task]:
        self._is_finishing = True
        history = loop.history
        if not history.best:
            causes = [f"{why} ({n} times)" for why, n in history.failures.most_common(3)]
            pruned = history.evaluations - history.failures.total()
            listing = "; ".join([*causes, *[f"it was pruned ({pruned} times)"] * (pruned > 0)])
            self._fail(f"All {history.evaluations} candidates failed: {listing}.", self._traceback)
            return []
        if task := self._evaluator.last_task():
            return [task]
        self._write(loop, None)
        return []

    def _fail(self, message: str, trace: str) -> None:
        self.error = SearchFailedError(f"{message}\n{trace}".strip())
        write_candidates(self.run)
        self._end()

    def _end(self) -> None:
        self.finished, self._loop = True, None
        if self._group:
            self._session.tracker.finish(self.run)
            self._claim.close()
