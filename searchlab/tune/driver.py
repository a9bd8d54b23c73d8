"""The Ray executor: jobs run through one Tuner, a batch of tasks to a trial."""

import os
import signal
import sys
import tempfile
import threading
import time
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from types import ModuleType
from typing import Any

import ray
from ray import tune
from ray.tune.search import Searcher

from searchlab.caller import quiet
from searchlab.environment import environment
from searchlab.exceptions import InputError, SearchlabError
from searchlab.execution.batching import Batch, Batcher
from searchlab.execution.work import Job
from searchlab.tune.ray_internals import UNLIMITED, KeepActors
from searchlab.tune.runtime import version_mismatch
from searchlab.tune.worker import BatchTrainable, Caller, Payload
from searchlab.version import build_id

THREAD_SETTINGS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")
TUNE_SETTINGS = {
    "TUNE_DISABLE_AUTO_CALLBACK_LOGGERS": "1",
    "TUNE_MAX_PENDING_TRIALS_PG": str(UNLIMITED),
    # The journal does the resuming, and each of Tune's snapshots would rewrite every trial.
    "TUNE_GLOBAL_CHECKPOINT_S": "1000000000",
    "TUNE_DISABLE_SIGINT_HANDLER": "1",
    "TUNE_FORCE_TRIAL_CLEANUP_S": "1",
    "RAY_AIR_NEW_OUTPUT": "0",
}
FRUITLESS_DEATHS = 10


class BatchSearcher(Searcher):
    """Hands Tune the batches of any ask/tell jobs, and hands the results back."""

    def __init__(
        self, jobs: Iterable[Job], workers: int | None, shared: bool, resources: Mapping[str, float]
    ) -> None:
        super().__init__()
        self.error: BaseException | None = None
        self._batcher = Batcher(jobs)
        self._fixed_workers, self._shared, self._resources = workers, shared, resources
        threads = (
            None if any(map(os.environ.get, THREAD_SETTINGS)) else max(1, int(resources["cpu"]))
        )
        self._caller = Caller(os.getcwd(), threads)
        self._live: dict[str, tuple[Batch, Payload]] = {}
        self._contexts: dict[int, tuple[Any, Any]] = {}
        self._cpus, self._counted_at = 1, -1.0
        self._has_results, self._deaths = False, 0

    def set_search_properties(self, *_: Any, **__: Any) -> bool:
        return True

    def __getstate__(self) -> dict[str, Any]:
        # Tune pickles its settings when it starts; the jobs are not for that.
        return {}

    def save(self, checkpoint_path: str) -> None:
        raise NotImplementedError

    def suggest(self, trial_id: str) -> Any:
        with self._keeping_errors():
            workers = self.workers
            # Trials waiting beyond the cluster's size are what makes an autoscaler add nodes.
            spare = 1 + workers // 4 if self._shared and not self._fixed_workers else 0
            if self.error is None and len(self._live) < workers + spare:
                batch = self._batcher.next_batch(workers)
                if batch:
                    # Ray would handle each of their small arrays apart, which takes much longer.
                    tasks = ray.cloudpickle.dumps(batch.tasks)
                    payload = Payload((self._context(batch.job), tasks, self._caller))
                    self._live[trial_id] = batch, payload
                    return {"batch": payload}
        return Searcher.FINISHED if self.error or self._batcher.finished else None

    def on_trial_complete(
        self, trial_id: str, result: dict[str, Any] | None = None, error: bool = False
    ) -> None:
        if result is None or trial_id not in self._live:
            return
        batch, payload = self._live.pop(trial_id)
        payload.take()
        with self._keeping_errors():
            if result["build"] != build_id():
                raise version_mismatch(f"worker {result['worker']}", result["build"])
            self._has_results = True
            outcomes, *printed = result["outcomes"].take()
            for text, stream in zip(printed, (sys.stdout, sys.stderr), strict=True):
                if text:
                    print(text, end="", file=stream, flush=True)
            self._batcher.completed(batch, outcomes, result["worker"])

    def trial_died(self, trial_id: str, cause: str) -> None:
        batch, payload = self._live.pop(trial_id)
        payload.take()
        self._deaths += 1
        last_line = cause.strip().splitlines()[-1][:300]
        with self._keeping_errors():
            if "No module named 'searchlab" in cause:
                raise version_mismatch("a worker", "none")
            if "ModuleNotFoundError" in cause:
                raise SearchlabError(
                    f"A worker lacks a package that the objective needs: {last_line}"
                )
            if not self._has_results and self._deaths >= FRUITLESS_DEATHS + self.workers:
                raise SearchlabError(f"Workers keep dying before any result: {last_line}")
            self._batcher.died(batch, last_line)

    def lost_trials(self, ended: Iterable[Any]) -> list[Any]:
        return [trial for trial in ended if trial.trial_id in self._live]

    @property
    def workers(self) -> int:
        if time.monotonic() - self._counted_at > 1:
            self._cpus = max(1, _workers_for(self._resources, ray.cluster_resources()))
            self._counted_at = time.monotonic()
        return self._fixed_workers or self._cpus

    def _context(self, job: Job) -> Any:
        context = job.context
        if id(context) not in self._contexts:
            self._contexts[id(context)] = context, ray.put(context)
        return self._contexts[id(context)][1]

    @contextmanager
    def _keeping_errors(self) -> Iterator[None]:
        """Raised through Tune, an error would be wrapped and would leave its actors behind."""
        try:
            yield
        except Exception as error:
            self.error = self.error or error


class _ReportFailedTrials(tune.Callback):
    """Reports failed trials. Tune does not always tell the searcher, and never tells it why."""

    def __init__(self, searcher: BatchSearcher) -> None:
        self._searcher = searcher
        self._open: list[Any] = []
        self._seen = 0

    def on_step_end(self, iteration: int, trials: list[Any], **info: Any) -> None:
        self._open += trials[self._seen :]
        self._seen = len(trials)
        for trial in self._searcher.lost_trials(t for t in self._open if t.is_finished()):
            self._searcher.trial_died(trial.trial_id, str(trial.get_error() or "no cause given"))
        self._open = [trial for trial in self._open if not trial.is_finished()]


class _StopOnError(tune.Stopper):
    def __init__(self, searcher: BatchSearcher) -> None:
        self._searcher = searcher

    def __call__(self, trial_id: str, result: dict[str, Any]) -> bool:
        return False

    def stop_all(self) -> bool:
        return self._searcher.error is not None


def run_on_ray(
    jobs: Iterable[Job],
    *,
    workers: int | None,
    resources: Mapping[str, float],
    shared_cluster: bool,
    user_modules: Iterable[ModuleType] = (),
) -> None:
    """Needs a running Ray. `user_modules` are sent by value, so workers need not have them."""
    if not shared_cluster:
        _check_resources(resources)
    searcher = BatchSearcher(jobs, workers, shared_cluster, resources)
    trainable: Any = BatchTrainable
    bundle = tune.PlacementGroupFactory(
        [{_ray_name(name): n for name, n in resources.items() if n}]
    )
    with ExitStack() as stack:
        storage = stack.enter_context(tempfile.TemporaryDirectory(ignore_cleanup_errors=True))
        stack.enter_context(environment(TUNE_SETTINGS))
        # Tune logs each failed trial with a traceback; here those are retried or recorded.
        stack.enter_context(quiet("ray.tune"))
        stack.enter_context(warnings.catch_warnings())
        warnings.filterwarnings("ignore", module=r"ray\.")
        stack.enter_context(_on_interrupt(lambda: setattr(searcher, "error", KeyboardInterrupt())))
        stack.enter_context(sent_by_value(user_modules))
        tune.Tuner(
            tune.with_resources(trainable, bundle),
            tune_config=tune.TuneConfig(
                search_alg=searcher,
                scheduler=KeepActors(),
                num_samples=-1,
                reuse_actors=True,
                # One folder for all: they stay empty, and a long search would make thousands.
                trial_dirname_creator=lambda trial: "batch",
            ),
            run_config=tune.RunConfig(
                name="searchlab",
                storage_path=storage,
                stop=_StopOnError(searcher),
                callbacks=[_ReportFailedTrials(searcher)],
                checkpoint_config=tune.CheckpointConfig(checkpoint_at_end=False),
                verbose=0,
            ),
        ).fit()
    if searcher.error:
        raise searcher.error


@contextmanager
def sent_by_value(modules: Iterable[ModuleType]) -> Iterator[None]:
    with ExitStack() as stack:
        for module in modules:
            ray.cloudpickle.register_pickle_by_value(module)
            stack.callback(ray.cloudpickle.unregister_pickle_by_value, module)
        yield


def check_can_be_sent(function: Any, modules: Iterable[ModuleType]) -> None:
    """It needs no running Ray."""
    try:
        with sent_by_value(modules):
            ray.cloudpickle.dumps(function)
    except Exception as error:
        raise InputError(
            f"The objective or its space cannot be sent to workers ({error}). Create such things "
            "inside the objective, or run it here with workers=0."
        ) from None


def _workers_for(resources: Mapping[str, float], available: Mapping[str, float]) -> int:
    """How many trials fit on the cluster at once."""
    shares = (
        available.get(_ray_name(name), 0) / amount for name, amount in resources.items() if amount
    )
    return int(min(shares, default=available.get("CPU", 1)) + 1e-9)


def _ray_name(resource: str) -> str:
    return resource.upper() if resource in ("cpu", "gpu") else resource


def _check_resources(resources: Mapping[str, float]) -> None:
    """Tune would wait for ever. A shared cluster is not checked, since it may yet grow."""
    if not any(_workers_for(resources, node["Resources"]) for node in ray.nodes()):
        has = {name: ray.cluster_resources().get(_ray_name(name), 0) for name in resources}
        raise InputError(f"A trial needs {dict(resources)}, and Ray has {has}. Ask for less.")


@contextmanager
def _on_interrupt(stop: Callable[[], None]) -> Iterator[None]:
    """The first Ctrl-C lets Tune release its actors; a second one does not wait."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return

    def first(*_: object) -> None:
        stop()
        signal.signal(signal.SIGINT, signal.default_int_handler)

    previous = signal.signal(signal.SIGINT, first)
    try:
        yield
    finally:
        with suppress(TypeError):
            signal.signal(signal.SIGINT, previous)


def cluster_workers(resources: Mapping[str, float]) -> int:
    """It needs a running Ray."""
    return _workers_for(resources, ray.cluster_resources())
