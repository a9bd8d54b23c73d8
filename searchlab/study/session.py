"""What the jobs of one command share: an executor, an MLflow store and a progress display."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path

from searchlab.exceptions import noting_failure
from searchlab.execution.local import run_here
from searchlab.execution.work import Executor, Job
from searchlab.progress import Progress
from searchlab.runs.folder import LOOK_AHEAD_NOTICE, Run
from searchlab.study.plan import Plan
from searchlab.study.settings import RunOptions
from searchlab.tracking.store import Store
from searchlab.tracking.tracker import Tracker, tracking
from searchlab.tune.runtime import Release, cluster_address, ray_session

MOST_NOTES_A_FILE = 10


class Session:
    def __init__(
        self, options: RunOptions, progress: Progress, tracker: Tracker, cleanup: ExitStack
    ) -> None:
        self.options, self.progress = options, progress
        self.tracker, self.cleanup = tracker, cleanup
        self.executor: Executor = run_here
        self.release_workers: Release = lambda: None
        self._counts: dict[Run, int] = {}
        self._best: float | None = None

    def run(self, jobs: Iterable[Job]) -> None:
        # Ray's workers start while the store opens, and their first results wait for it.
        if self.executor is run_here:
            self.tracker.wait_until_open()
        self.executor(jobs)
        self.tracker.wait_until_open()

    def conclude(self, run: Run) -> None:
        """Writes the report and sends the run, while Ray stops. No job can follow."""
        self.release_workers()
        if run.finished and self.options.report and not (run.folder / "report.html").exists():
            from searchlab.report.search_page import write_search_report

            with noting_failure("Writing the report", self.progress.note):
                write_search_report(run)
        self.tracker.finish(run)

    def progressed(self, run: Run, evaluations: int, fitness: float | None) -> None:
        self.tracker.update(run)
        self._counts[run] = evaluations
        self._best = min((each for each in (self._best, fitness) if each is not None), default=None)
        self.progress.update(sum(self._counts.values()), self._best)


@contextmanager
def session(
    plans: Sequence[Plan], options: RunOptions, progress: Progress, folder: Path, *, has_work: bool
) -> Iterator[Session]:
    """Starts Ray while MLflow opens. On leaving, MLflow has been sent all that it can take."""
    store, needs_ray = Store(options.tracking_uri), has_work and options.workers != 0
    if needs_ray:
        # Before MLflow's import starts on its thread: two imports at once can deadlock.
        from searchlab.tune.driver import run_on_ray
    with (
        ExitStack() as cleanup,
        tracking(store, options.experiment, every_candidate=options.log_candidates) as tracker,
        ExitStack() as ray,
    ):
        if not store.file:
            tracker.wait_until_open()
        opened = Session(options, progress, tracker, cleanup)
        if needs_ray:
            opened.release_workers = ray.enter_context(
                ray_session(options.address, options.workers)
            )
            opened.executor = partial(
                run_on_ray,
                workers=options.workers,
                shared_cluster=cluster_address(options.address) is not None,
                user_modules={module for plan in plans for module in plan.problem.user_modules()},
            )
        yield opened
    if tracker.problem:
        progress.note(
            f"MLflow at {store} did not get everything ({tracker.problem}). No result is lost; "
            f"send it later with: searchlab send {folder}"
        )


def announce(plans: Sequence[Plan], progress: Progress) -> None:
    """The data's warnings, each grid's size, and how many evaluations to expect."""
    notes, totals = [], {}
    for plan in plans:
        fleet = plan.problem.fleet
        shown = plan.warnings[: MOST_NOTES_A_FILE + len(fleet.left_out)]
        notes += [f"{fleet.name}: {warning}" for warning in shown]
        if more := len(plan.warnings) - len(shown):
            notes.append(f"{fleet.name}: the report lists {more} more warnings.")
        notes += [LOOK_AHEAD_NOTICE] * plan.problem.encoding.published
        if plan.label not in totals:
            strategy = plan.strategy()
            totals[plan.label] = plan.expected_evaluations(strategy)
            if strategy.size is not None:
                notes.append(f"The grid of {plan.settings.model} has {strategy.size:,} points.")
    for note in dict.fromkeys(notes):
        progress.note(note)
    expected = [totals[plan.label] for plan in plans]
    progress.start(None if None in expected else sum(filter(None, expected)))
