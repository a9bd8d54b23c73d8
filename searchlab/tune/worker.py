"""The trainable: a reused actor that runs one batch of tasks for each trial."""

import os
import pickle
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache
from typing import Any, NamedTuple, TextIO

import ray
from ray import tune

from searchlab.execution.running import watched_outcomes
from searchlab.execution.work import Context
from searchlab.threads import limited_threads
from searchlab.tune.runtime import HOME, USERS_HOME
from searchlab.version import build_id

MOST_PRINTED_BYTES = 1_000_000


class Payload:
    """A large value in a trial's config or result, which can be taken out once.

    Tune copies configs and results, prints them into tags and keeps them for good. This makes
    the copies free and the tag short, and frees the memory after use.
    """

    def __init__(self, content: Any) -> None:
        self._content = content

    def take(self) -> Any:
        content, self._content = self._content, None
        return content

    def __deepcopy__(self, memo: object) -> "Payload":
        return self

    def __repr__(self) -> str:
        return "payload"


class Caller(NamedTuple):
    """What a task should find as it is in the user's own process."""

    folder: str
    threads: int | None
    """A trial's processors, unless the user has set the number of threads."""


class BatchTrainable(tune.Trainable):
    def reset_config(self, new_config: dict[str, Any]) -> bool:
        return True

    def step(self) -> dict[str, Any]:
        reference, tasks, caller = self.config["batch"].take()
        if home := os.environ.get(USERS_HOME):
            os.environ[HOME] = home
        if os.path.isdir(caller.folder):
            os.chdir(caller.folder)
        with _captured(sys.stdout, 1) as out, _captured(sys.stderr, 2) as err:
            context = _context_at(reference, caller.threads)
            outcomes = watched_outcomes(pickle.loads(tasks), context)
        worker = f"{ray.get_runtime_context().get_node_id()[:8]}/{os.getpid()}"
        result = Payload((outcomes, *out, *err))
        return {"outcomes": result, "worker": worker, "build": build_id(), "done": True}


@lru_cache(maxsize=4)
def _context_at(reference: Any, threads: int | None) -> Context:
    context = ray.get(reference)
    context.prepare()
    # Only now, since unpickling the context may have loaded another BLAS.
    limited_threads(context.threads or threads)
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
