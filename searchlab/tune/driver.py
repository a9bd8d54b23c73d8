"""The Ray executor: jobs run through one Tuner, a batch of tasks to a trial."""

import gc
import logging
import signal
import sys
import tempfile
import threading
import time
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from types import ModuleType
from typing import Any
from unittest.mock import patch

import ray
from ray import tune
from ray.tune.schedulers import FIFOScheduler
from ray.tune.search import Searcher

from searchlab.environment import environment
from searchlab.exceptions import SearchlabError
from searchlab.execution.batching import Batch, Batcher
from searchlab.execution.work import Job
from searchlab.tune.runtime import version_mismatch
from searchlab.tune.worker import BatchTrainable, Payload
from searchlab.version import build_id

UNLIMITED = 100_000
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

    def __init__(self, jobs: Iterable[Job], workers: int | None, shared: bool) -> None:
        super().__init__()
        self.error: BaseException | None = None
        self._batcher = Batcher(jobs)
        self._fixed_workers, self._shared = workers, shared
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
            workers = self._workers()
            # Trials waiting beyond the cluster's size are what makes an autoscaler add nodes.
            spare = 1 + workers // 4 if self._shared and not self._fixed_workers else 0
            if self.error is None and len(self._live) < workers + spare:
                batch = self._batcher.next_batch(workers)
                if batch:
                    # Ray would handle each of their small arrays apart, which takes much longer.
                    tasks = ray.cloudpickle.dumps(batch.tasks)
                    payload = Payload((self._context(batch.job), tasks))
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
            self._batcher.completed(batch, result["outcomes"].take(), result["worker"])

    def trial_died(self, trial_id: str, cause: str) -> None:
        batch, payload = self._live.pop(trial_id)
        payload.take()
        self._deaths += 1
        last_line = cause.strip().splitlines()[-1][:300]
        with self._keeping_errors():
            if "No module named 'searchlab" in cause:
                raise version_mismatch("a worker", "none")
            if "ModuleNotFoundError" in cause:
                raise SearchlabError(f"A worker lacks a package that the model needs: {last_line}")
            if not self._has_results and self._deaths >= FRUITLESS_DEATHS + self._workers():
                raise SearchlabError(f"Workers keep dying before any result: {last_line}")
            self._batcher.died(batch, last_line)

    def lost_trials(self, ended: Iterable[Any]) -> list[Any]:
        return [trial for trial in ended if trial.trial_id in self._live]

    def _workers(self) -> int:
        if time.monotonic() - self._counted_at > 1:
            self._cpus = max(1, int(ray.cluster_resources().get("CPU", 1)))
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


class _KeepActors(FIFOScheduler):
    """Changes three habits of Tune's that it has no settings for; only a scheduler gets to.

    It keeps one idle actor, so every generation barrier would restart the others. It kills an
    actor that is still starting when an idle one can take its trial, so with short trials a node
    that has just joined would never be used. And it gives actors an environment of their own, so
    the processes that Ray has started in advance would be passed over for new ones.
    """

    _is_applied = False

    def on_trial_add(self, tune_controller: Any, trial: Any) -> None:
        if not self._is_applied:
            self._is_applied, controller = True, tune_controller._tune_controller
            controller._actor_cache.increase_max(trial.placement_group_factory, by=UNLIMITED)
            self._spare_starting_actors(controller)
            controller._class_cache._cache[BatchTrainable] = ray.remote(BatchTrainable)

    def _spare_starting_actors(self, controller: Any) -> None:
        reuse = controller._maybe_reuse_cached_actor

        def reuse_unless_starting(waiting: Any) -> bool:
            own = controller._trial_to_actor.get(waiting)
            if own and controller._actor_manager.is_actor_started(own):
                return waiting in controller._resetting_trials
            return reuse(waiting)

        controller._maybe_reuse_cached_actor = reuse_unless_starting


def run_on_ray(
    jobs: Iterable[Job],
    *,
    workers: int | None,
    shared_cluster: bool,
    user_modules: Iterable[ModuleType] = (),
) -> None:
    """Needs a running Ray. `user_modules` are sent by value, so workers need not have them."""
    searcher = BatchSearcher(jobs, workers, shared_cluster)
    with ExitStack() as stack:
        storage = stack.enter_context(tempfile.TemporaryDirectory(ignore_cleanup_errors=True))
        stack.enter_context(environment(TUNE_SETTINGS))
        stack.enter_context(_quiet_tune())
        stack.enter_context(_without_pauses())
        # For its usage statistics, which are off, Tune would import MLflow and other trackers.
        stack.enter_context(patch("ray.air._internal.usage.tag_callbacks"))
        stack.enter_context(_on_interrupt(lambda: setattr(searcher, "error", KeyboardInterrupt())))
        for module in user_modules:
            ray.cloudpickle.register_pickle_by_value(module)
            stack.callback(ray.cloudpickle.unregister_pickle_by_value, module)
        tune.Tuner(
            BatchTrainable,
            tune_config=tune.TuneConfig(
                search_alg=searcher,
                scheduler=_KeepActors(),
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
def _quiet_tune() -> Iterator[None]:
    """Tune logs each failed trial with a traceback; here those are retried or recorded."""
    logger = logging.getLogger("ray.tune")
    level = logger.level
    logger.setLevel(logging.CRITICAL)
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module=r"ray\.")
            yield
    finally:
        logger.setLevel(level)


@contextmanager
def _without_pauses() -> Iterator[None]:
    """Workers wait on this thread.

    It would wait 5 ms on the logging thread at each turn, and a tenth of a second whenever the
    garbage collector walked all that Ray and MLflow have imported.
    """
    interval, was_frozen = sys.getswitchinterval(), gc.get_freeze_count() > 0
    sys.setswitchinterval(0.0002)
    gc.freeze()
    try:
        yield
    finally:
        sys.setswitchinterval(interval)
        if not was_frozen:
            gc.unfreeze()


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
