"""The executor of `workers=0`, which runs every task in this process."""

import os
from collections.abc import Iterable

from searchlab.execution.batching import Batcher
from searchlab.execution.running import outcome_of
from searchlab.execution.work import Job
from searchlab.threads import limited_threads


def run_here(jobs: Iterable[Job]) -> None:
    batcher = Batcher(jobs)
    while batch := batcher.next_batch(workers=1):
        context = batch.job.context
        context.prepare()
        with limited_threads(context.threads):
            outcomes = [outcome_of(task, context) for task in batch.tasks]
        batcher.completed(batch, outcomes, f"driver/{os.getpid()}")
