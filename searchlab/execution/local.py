"""The executor of `workers=0`, which runs every task in this process."""

import os
from collections.abc import Iterable

from searchlab.execution.batching import Batch, Batcher
from searchlab.execution.children import guarded
from searchlab.execution.own_process import outcome_in_own_process
from searchlab.execution.running import outcome_of
from searchlab.execution.work import Job
from searchlab.support.threads import limited_threads


def run_here(jobs: Iterable[Job]) -> None:
    batcher = Batcher(jobs)
    with guarded():
        while batch := batcher.next_batch(workers=1):
            _run(batch, batcher)


def _run(batch: Batch, batcher: Batcher) -> None:
    """Each outcome is delivered at once, so an interruption loses no finished task."""
    context, needs = batch.job.context, batch.job.context.needs
    context.prepare()
    with limited_threads(needs.threads):
        for task in batch.tasks:
            if needs.fresh_process:
                outcome = outcome_in_own_process(task, context, needs.threads)
            else:
                outcome = outcome_of(task, context)
            batcher.completed(Batch(batch.job, [task]), [outcome], f"driver/{os.getpid()}")
