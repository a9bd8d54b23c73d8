"""How a batch reaches a worker, since Tune can send a running trainable nothing."""

import asyncio
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import ray
from ray.util.scheduling_strategies import NodeAffinitySchedulingStrategy

MOST_WORKERS = 100_000


class Mailboxes:
    """An actor with a queue for each worker."""

    def __init__(self) -> None:
        self._queues: dict[str, asyncio.Queue[Any]] = defaultdict(asyncio.Queue)

    async def put(self, worker: str, message: Any) -> None:
        self._queues[worker].put_nowait(message)

    async def get(self, worker: str) -> Any:
        return await self._queues[worker].get()


@contextmanager
def started_mailboxes() -> Iterator[Any]:
    """The actor lives on the driver's node, so the loss of another node cannot take it along."""
    here = NodeAffinitySchedulingStrategy(ray.get_runtime_context().get_node_id(), soft=False)
    options = {"num_cpus": 0, "max_concurrency": MOST_WORKERS, "scheduling_strategy": here}
    actor: Any = ray.remote(Mailboxes).options(**options).remote()
    try:
        yield actor
    finally:
        ray.kill(actor)
