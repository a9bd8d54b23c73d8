"""A worker: a Tune trainable that lasts for a whole search, and runs one batch in each step."""

import os
import pickle
import sys
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import lru_cache
from typing import Any, NamedTuple, TextIO

import ray
from ray import tune

from searchlab.execution.children import guarded
from searchlab.execution.own_process import outcome_in_own_process
from searchlab.execution.running import watched_outcomes
from searchlab.execution.work import Context, Outcome
from searchlab.support.threads import limited_threads
from searchlab.tune.runtime import HOME, USERS_HOME
from searchlab.version import build_id

MOST_PRINTED_BYTES = 1_000_000


class Caller(NamedTuple):
    """What a task should find as it is in the user's own process."""

    folder: str
    threads: int | None
    """A trial's processors, unless the user has set the number of threads."""


class Delivery(NamedTuple):
    """A batch on its way to a worker."""

    context: Any
    """A reference into Ray's object store."""
    tasks: bytes
    """Pickled, since Ray would handle each of their small arrays apart, which is slow."""
    is_last_try: bool


class Worker(tune.Trainable):
    """Its first step only says that it is ready."""

    def setup(self, config: dict[str, Any]) -> None:
        self._mailboxes, self._caller = config["connection"].content
        if home := os.environ.get(USERS_HOME):
            os.environ[HOME] = home
        self._name = f"{ray.get_runtime_context().get_node_id()[:8]}/{os.getpid()}"
        # Never closed: however the worker ends, the processes of its tasks end with it.
        self._guard = ExitStack()
        self._guard.enter_context(guarded(own_group=True))

    def step(self) -> dict[str, Any]:
        result: dict[str, Any] = {"worker": self._name, "build": build_id()}
        if not self.iteration:
            return result
        delivery = ray.get(self._mailboxes.get.remote(self.trial_id))
        if delivery is None:
            return result | {"done": True}
        if os.path.isdir(self._caller.folder):
            os.chdir(self._caller.folder)
        with _captured(sys.stdout, 1) as out, _captured(sys.stderr, 2) as err:
            outcomes = self._outcomes(delivery)
        return result | {"outcomes": Sealed((outcomes, *out, *err))}

    def _outcomes(self, delivery: Delivery) -> list[Outcome]:
        context = _context_at(delivery.context, self._caller.threads)
        tasks, needs = pickle.loads(delivery.tasks), context.needs
        # Ray does not tell which signal killed a worker, and a process of the task's own does.
        if needs.fresh_process or delivery.is_last_try:
            threads = needs.threads or self._caller.threads
            return [outcome_in_own_process(task, context, threads) for task in tasks]
        return watched_outcomes(tasks, context)


class Sealed:
    """A value in a config or a result, which Tune then neither copies nor prints into a tag."""

    def __init__(self, content: Any) -> None:
        self.content = content

    def __deepcopy__(self, memo: object) -> "Sealed":
        return self

    def __repr__(self) -> str:
        return "sealed"


@lru_cache(maxsize=4)
def _context_at(reference: Any, threads: int | None) -> Context:
    context = ray.get(reference)
    context.prepare()
    # Only now, since unpickling the context may have loaded another BLAS.
    limited_threads(context.needs.threads or threads)
    return context


@contextmanager
def _captured(stream: TextIO, descriptor: int) -> Iterator[list[str]]:
    """Yields a list that afterwards holds the end of all that was written, by compiled code too."""
    text: list[str] = []
    stream.flush()
    original = os.dup(descriptor)
    with tempfile.TemporaryFile() as file:
        os.dup2(file.fileno(), descriptor)
        try:
            yield text
        finally:
            stream.flush()
            os.dup2(original, descriptor)
            os.close(original)
            file.seek(max(0, file.seek(0, os.SEEK_END) - MOST_PRINTED_BYTES))
            text.append(file.read().decode(errors="replace"))
