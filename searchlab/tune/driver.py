"""The Ray executor: it runs jobs through one Tuner."""

import signal
import tempfile
import threading
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import Any

import ray
from ray import tune

from searchlab.exceptions import InputError
from searchlab.execution.own_process import sent_by_value
from searchlab.execution.work import Job
from searchlab.support.caller import quiet
from searchlab.support.environment import environment
from searchlab.tune.dispatcher import Dispatcher
from searchlab.tune.mailboxes import MOST_WORKERS, started_mailboxes
from searchlab.tune.resources import Resources, bundle_of, cluster_workers, shortage
from searchlab.tune.runtime import can_grow
from searchlab.tune.worker import Worker

TUNE_SETTINGS = {
    "TUNE_DISABLE_AUTO_CALLBACK_LOGGERS": "1",
    "TUNE_MAX_PENDING_TRIALS_PG": str(MOST_WORKERS),
    # The journal does the resuming, so Tune's snapshots would be wasted.
    "TUNE_GLOBAL_CHECKPOINT_S": "1000000000",
    "TUNE_DISABLE_SIGINT_HANDLER": "1",
    "TUNE_FORCE_TRIAL_CLEANUP_S": "1",
    "RAY_AIR_NEW_OUTPUT": "0",
}


class _WatchWorkers(tune.Callback):
    """Tells the dispatcher of each worker that has died, and why."""

    def __init__(self, dispatcher: Dispatcher) -> None:
        self._dispatcher = dispatcher
        self._live: list[Any] = []
        self._seen = 0

    def on_step_end(self, iteration: int, trials: list[Any], **info: Any) -> None:
        known, self._seen = [*self._live, *trials[self._seen :]], len(trials)
        self._live = [each for each in known if not each.is_finished()]
        for each in known:
            if each.is_finished():
                cause = str(each.get_error() or "no cause given")
                self._dispatcher.worker_died(each.trial_id, cause)
        self._dispatcher.say_if_waiting()


class _StopWhenOver(tune.Stopper):
    def __init__(self, dispatcher: Dispatcher) -> None:
        self._dispatcher = dispatcher

    def __call__(self, trial_id: str, result: dict[str, Any]) -> bool:
        return False

    def stop_all(self) -> bool:
        return self._dispatcher.is_over


def run_on_ray(
    jobs: Iterable[Job],
    *,
    workers: int | None,
    resources: Resources,
    modules: Iterable[str],
    note: Callable[[str], None],
) -> None:
    """Needs a running Ray. The `modules` are sent by value, so workers need not have them."""
    if not (jobs := list(jobs)):
        return
    if not can_grow() and not cluster_workers(resources):
        raise InputError(f"{shortage(resources)} Ask for less.")
    trainable: Any = Worker
    with ExitStack() as stack:
        mailboxes = stack.enter_context(started_mailboxes())
        dispatcher = Dispatcher(jobs, mailboxes, workers=workers, resources=resources, note=note)
        storage = stack.enter_context(tempfile.TemporaryDirectory(ignore_cleanup_errors=True))
        stack.enter_context(environment(TUNE_SETTINGS))
        # Tune logs each lost worker with a traceback; here its batch is retried or recorded.
        stack.enter_context(quiet("ray.tune"))
        stack.enter_context(warnings.catch_warnings())
        warnings.filterwarnings("ignore", module=r"ray\.")
        stack.enter_context(
            _on_interrupt(lambda: setattr(dispatcher, "error", KeyboardInterrupt()))
        )
        stack.enter_context(sent_by_value(modules, ray.cloudpickle))
        tune.Tuner(
            tune.with_resources(trainable, tune.PlacementGroupFactory([bundle_of(resources)])),
            tune_config=tune.TuneConfig(search_alg=dispatcher, num_samples=-1, reuse_actors=False),
            run_config=tune.RunConfig(
                name="searchlab",
                storage_path=storage,
                stop=_StopWhenOver(dispatcher),
                callbacks=[_WatchWorkers(dispatcher)],
                checkpoint_config=tune.CheckpointConfig(checkpoint_at_end=False),
                verbose=0,
            ),
        ).fit()
    if dispatcher.error:
        raise dispatcher.error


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
