"""A trial sharing tasks with the cluster's free cores, which the driver hears nothing of."""

import pickle
import time
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import ray

from searchlab.tune.batching import balanced
from searchlab.tune.running import context_at, packed, reference_to, run_tasks, worker_name
from searchlab.tune.runtime import version_mismatch
from searchlab.tune.work import AnyTask, Outcome
from searchlab.version import build_id

PATIENCE = 3
"""A helper may take this many times as long as the trial took over its own part."""
ROUND_TRIP_SECONDS = 0.05

_overdue: list[Any] = []
"""Calls that were given up on. Each holds a helper's place until it ends, so none pile up.

Cancelling them would interrupt a new process in the middle of its imports.
"""


# "DEFAULT" takes it out of the trial's placement group, which has one core.
@ray.remote(num_cpus=1, max_retries=0, scheduling_strategy="DEFAULT")
def _help(tasks: bytes, references: list[Any], seconds: float) -> tuple[list[Outcome], str, str]:
    context = context_at(references[0])
    return run_tasks(pickle.loads(tasks), context, seconds), worker_name(), build_id()


def share_out(
    tasks: Sequence[AnyTask], context: Any, cores: int, seconds: float
) -> list[tuple[list[AnyTask], list[Outcome], str]]:
    """The tasks in parts, each with the outcomes reached in `seconds` and its worker.

    The trial does a part itself if its helper dies, lags or finds no free core.
    """
    if _overdue:
        _overdue[:] = ray.wait(_overdue, num_returns=len(_overdue), timeout=0)[1]
    own, *others = balanced(tasks, max(1, cores - len(_overdue)))
    # In a list, or Ray would unpack the context anew for every call.
    calls = [_help.remote(packed(part), [reference_to(context)], seconds) for part in others]
    started = time.monotonic()
    done = [(own, run_tasks(own, context, seconds), worker_name())]
    if calls:
        patience = min(PATIENCE * (time.monotonic() - started), seconds) + ROUND_TRIP_SECONDS
        ray.wait(calls, num_returns=len(calls), timeout=patience)
    for part, call in zip(others, calls, strict=True):
        left = started + seconds - time.monotonic()
        done.append((part, *(_answer(call) or (run_tasks(part, context, left), worker_name()))))
    return done


def _answer(call: Any) -> tuple[list[Outcome], str] | None:
    if not ray.wait([call], timeout=0)[0]:
        _overdue.append(call)
        return None
    with suppress(ray.exceptions.RayError):
        outcomes, worker, build = ray.get(call)
        if build != build_id():
            raise version_mismatch(f"worker {worker}", build)
        return outcomes, worker
    return None
