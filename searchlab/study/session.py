"""What the jobs of one command share: an executor, an MLflow store and a progress display."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path

from searchlab.exceptions import noting_failure
from searchlab.execution.local import run_here
from searchlab.execution.work import Executor, Job
from searchlab.progress import Progress
from searchlab.runs.run_folder import RunFolder
from searchlab.strategies.goal import Goal
from searchlab.study.objective import Objective
from searchlab.study.options import RunOptions
from searchlab.study.plan import Plan
from searchlab.support.caller import kept_as_it_is
from searchlab.tracking.store import Store
from searchlab.tracking.tracker import Tracker, tracking
from searchlab.tune.runtime import ray_session


class Session:
    def __init__(
        self,
        options: RunOptions,
        progress: Progress,
        tracker: Tracker,
        cleanup: ExitStack,
        goal: Goal,
    ) -> None:
        self.options, self.progress = options, progress
        self.tracker, self.cleanup = tracker, cleanup
        self.executor: Executor = run_here
        self._goal = goal
        self._counts: dict[RunFolder, int] = {}
        self._best: float | None = None

    def run(self, jobs: Iterable[Job]) -> None:
        self.executor(jobs)

    def conclude(self, run: RunFolder) -> None:
        """Writes the report and sends the run."""
        if run.finished and self.options.report and not (run.folder / "report.html").exists():
            with noting_failure("Writing the report", self.progress.note):
                run.write_report()
        self.tracker.finish(run)

    def progressed(self, run: RunFolder, evaluations: int, best: float | None) -> None:
        self.tracker.update(run)
        self._counts[run] = evaluations
        known = (each for each in (self._best, best) if each is not None)
        self._best = min(known, key=self._goal.loss, default=None)
        self.progress.update(sum(self._counts.values()), self._best)


@contextmanager
def session(
    plans: Sequence[Plan[Objective]],
    options: RunOptions,
    progress: Progress,
    folder: Path,
    *,
    has_work: bool,
) -> Iterator[Session]:
    """Opens MLflow, then starts Ray. On leaving, MLflow has been sent all that it can take."""
    store, needs_ray = Store(options.tracking_uri), has_work and options.workers != 0
    objectives = [plan.objective for plan in plans]
    with (
        kept_as_it_is(),
        ExitStack() as cleanup,
        tracking(store, options.experiment, every_candidate=options.log_candidates) as tracker,
        ExitStack() as ray,
    ):
        tracker.wait_until_open()
        opened = Session(
            options, progress, tracker, cleanup, objectives[0].goal if plans else Goal()
        )
        if needs_ray:
            resources = objectives[0].needs.resources
            ray.enter_context(ray_session(options.address, options.workers, resources))
            from searchlab.tune.driver import run_on_ray

            opened.executor = partial(
                run_on_ray,
                workers=options.workers,
                resources=resources,
                modules={module for each in objectives for module in each.needs.modules},
                note=progress.note,
            )
        yield opened
    if tracker.problem:
        progress.note(
            f"MLflow at {store} did not get everything ({tracker.problem}). No result is lost; "
            f"send it later with: searchlab send {folder}"
        )


def announce(plans: Sequence[Plan[Objective]], progress: Progress) -> None:
    """The objectives' notes, each grid's size, and how many evaluations to expect."""
    notes, totals = list[str](), {}
    for plan in plans:
        notes += plan.objective.defaults(plan.settings.searcher).notes
        if plan.label not in totals:
            strategy = plan.strategy()
            totals[plan.label] = plan.expected_evaluations(strategy)
            if strategy.size is not None:
                notes.append(f"The grid of {plan.objective.name} has {strategy.size:,} points.")
    for note in dict.fromkeys(notes):
        progress.note(note)
    expected = [totals[plan.label] for plan in plans]
    progress.start(None if None in expected else sum(filter(None, expected)))
