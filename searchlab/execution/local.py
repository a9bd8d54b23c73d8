"""The executor of `workers=0`, which runs every task in this process."""

import os
from collections.abc import Iterable

from threadpoolctl import threadpool_limits

from searchlab.execution.batching import Batcher
from searchlab.execution.running import outcome_of
from searchlab.execution.work import Job


def run_here(jobs: Iterable[Job]) -> None:
    import scipy.linalg  # noqa: F401  It has a BLAS of its own, which the limit must find.

    batcher = Batcher(jobs)
    # One thread, as on a worker, so that sums round alike and the result is the same.
    with threadpool_limits(1):
        while batch := batcher.next_batch(workers=1):
            batch.job.context.prepare()
            outcomes = [outcome_of(task, batch.job.context) for task in batch.tasks]
            batcher.completed(batch, outcomes, f"driver/{os.getpid()}")
