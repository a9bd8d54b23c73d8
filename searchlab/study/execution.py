"""Carrying searches out: their folders, one Ray session and one MLflow store for them all."""

import re
from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from datetime import datetime
from pathlib import Path
from typing import Any

from searchlab.exceptions import InputError, SearchFailedError
from searchlab.runs.claim import SETTINGS, claimed
from searchlab.runs.folder import LOOK_AHEAD_NOTICE, Run
from searchlab.study.plan import Plan
from searchlab.study.progress import Progress
from searchlab.study.results import write_candidates, write_results
from searchlab.study.search import Result, Search
from searchlab.study.settings import RunOptions
from searchlab.tracking.store import Store
from searchlab.tracking.tracker import Tracker, tracking
from searchlab.tune.runtime import cluster_address, ray_session

RUNS = Path("runs")


def folder_name(text: str) -> str:
    return re.sub(r"[^\w.-]+", "_", text).strip(".")[:80]


def output_folder(options: RunOptions, stem: str) -> Path:
    """`--out`, or a new folder under runs/; when resuming, the newest one like it."""
    stem = folder_name(stem)
    if options.out:
        return Path(options.out).expanduser()
    if options.resume:
        earlier = sorted(RUNS.glob(f"{stem}-[0-9]*/{SETTINGS}"))
        if not earlier:
            raise InputError(f"There is no run like this one in {RUNS} to resume. Give its --out.")
        return earlier[-1].parent
    stamp = f"{stem}-{datetime.now():%Y%m%d-%H%M%S}"
    for attempt in range(1, 1000):
        folder = RUNS / (stamp if attempt == 1 else f"{stamp}-{attempt}")
        try:
            folder.mkdir(parents=True)
        except FileExistsError:
            continue
        except OSError as error:
            raise InputError(f"Cannot write to {RUNS} ({error.strerror}). Give --out.") from None
        break
    return folder


class Execution:
    """A lone search's folder is claimed by the caller; a comparison's are claimed as they begin."""

    def __init__(
        self,
        jobs: Sequence[tuple[Plan, Run]],
        options: RunOptions,
        progress: Progress,
        comparison: str | None = None,
    ) -> None:
        self.failures: dict[Run, SearchFailedError] = {}
        self._jobs, self._options, self._progress = jobs, options, progress
        self._comparison = comparison
        self._claims: dict[Run, ExitStack] = {}
        self._counts: dict[Run, int] = {}
        self._best: float | None = None
        self._tracker: Tracker

    def run(self) -> None:
        options, store = self._options, Store(self._options.tracking_uri)
        unfinished = [(plan, run) for plan, run in self._jobs if not run.finished]
        self._announce([plan for plan, _ in unfinished])
        if unfinished:
            # Before MLflow's import starts on its thread: two imports at once can deadlock.
            from searchlab.tune.driver import run_workloads
        with (
            ExitStack() as self._cleanup,
            tracking(store, options.experiment, options.log_candidates) as self._tracker,
        ):
            if not store.file:
                self._tracker.wait_until_open()
            for _, run in self._jobs:
                if run.finished and self._comparison:
                    self._tracker.finish(run)
            if unfinished:
                with ray_session(options.address, options.workers):
                    self._tracker.wait_until_open()
                    run_workloads(
                        [self._search(plan, run) for plan, run in unfinished],
                        workers=options.workers,
                        shared_cluster=cluster_address(options.address) is not None,
                        user_modules={m for p, _ in unfinished for m in p.problem.user_modules()},
                    )
            if not self._comparison:
                self._finish_alone(self._jobs[0][1])
        if self._tracker.problem:
            folder = self._jobs[0][1].folder
            self._progress.note(
                f"MLflow at {store} did not get everything ({self._tracker.problem}). No result "
                f"is lost; send it later with: searchlab send "
                f"{folder.parent if self._comparison else folder}"
            )

    def _announce(self, plans: Sequence[Plan]) -> None:
        """The data's warnings, each grid's size, and how many evaluations to expect."""
        notes, totals = [], {}
        for plan in plans:
            series = plan.problem.series
            notes += [f"{series.name}: {warning}" for warning in series.warnings]
            notes += [LOOK_AHEAD_NOTICE] * plan.problem.encoding.published
            if plan.label not in totals:
                strategy = plan.strategy()
                totals[plan.label] = plan.expected_evaluations(strategy)
                if strategy.size is not None:
                    notes.append(f"The grid of {plan.settings.model} has {strategy.size:,} points.")
        for note in dict.fromkeys(notes):
            self._progress.note(note)
        expected = [totals[plan.label] for plan in plans]
        self._progress.start(None if None in expected else sum(filter(None, expected)))

    def _search(self, plan: Plan, run: Run) -> Search:
        timeout = self._options.candidate_timeout
        return Search(plan, run, self, timeout=timeout, alone=not self._comparison)

    def _finish_alone(self, run: Run) -> None:
        if run.finished and self._options.report and not (run.folder / "report.html").exists():
            from searchlab.report.search_page import write_search_report

            write_search_report(run)
        self._tracker.finish(run)

    def began(self, search: Search) -> None:
        if self._comparison:
            settings: Mapping[str, Any] = search.plan.record() | {"comparison": self._comparison}
            self._claims[search.run] = claim = self._cleanup.enter_context(ExitStack())
            claim.enter_context(claimed(search.run.folder, settings, resume=True))
        self._tracker.update(search.run)

    def progressed(self, search: Search) -> None:
        self._tracker.update(search.run)
        self._counts[search.run] = search.evaluations
        if search.leaders and (self._best is None or search.leaders[0].fitness < self._best):
            self._best = search.leaders[0].fitness
        self._progress.update(sum(self._counts.values()), self._best)

    def ended(self, search: Search, result: Result) -> None:
        if isinstance(result, SearchFailedError):
            self.failures[search.run] = result
            write_candidates(search.run)
        else:
            write_results(search, result, self._tracker.run_id(search.run))
        if self._comparison:
            self._tracker.finish(search.run)
            self._claims.pop(search.run).close()
