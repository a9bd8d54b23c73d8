"""Logging on a thread of its own, so that neither a slow store nor a dead one holds a search up."""

import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from typing import Any

from searchlab.exceptions import InputError
from searchlab.runs.run_folder import RunFolder
from searchlab.tracking.store import Store

USUAL_EXPERIMENT = "searchlab"
SYNC_SECONDS = 2.0
SENDING_SECONDS = 0.2
"""The most that one sync spends on child runs, since it takes time from the driver."""
RETRY_SECONDS = 30.0
YIELD_SECONDS = 0.1
"""The journal grows just when idle workers wait on the driver, so logging holds back this long."""


class Tracker:
    def __init__(self, store: Store, experiment: str, **mirroring: bool) -> None:
        """`mirroring` are the options of each run's Mirror."""
        self.store = store
        self.problem: str | None = None
        """Why some run has not been sent whole."""
        self._mirroring = mirroring
        self._thread = ThreadPoolExecutor(1, "mlflow")
        self._opened: Future[tuple[Any, str]] = self._thread.submit(store.open, experiment)
        self._runs: dict[RunFolder, Any] = {}
        """The runs under way, with their mirrors once those exist."""
        self._synced_at: dict[RunFolder, float] = {}
        self._retry_at = 0.0

    def wait_until_open(self) -> None:
        self._opened.result()

    def update(self, run: RunFolder) -> None:
        """Tell it that the run has begun, or that its journal has grown."""
        self._runs.setdefault(run, None)
        if time.monotonic() - self._synced_at.get(run, -SYNC_SECONDS) >= SYNC_SECONDS:
            self._synced_at[run] = time.monotonic()
            self._thread.submit(self._sync, run, time.monotonic() + YIELD_SECONDS)

    def run_id(self, run: RunFolder) -> str | None:
        """None while the store has not made the run; the summary is completed once it has."""
        mirror = self._runs.get(run)
        return mirror.run_id if mirror else None

    def finish(self, run: RunFolder) -> None:
        self._runs.setdefault(run, None)
        self._thread.submit(self._finish, run, "FAILED")

    def close(self, status_if_unfinished: str) -> None:
        self._thread.submit(self._close_all, status_if_unfinished)
        self._thread.shutdown()

    def _sync(self, run: RunFolder, not_before: float) -> None:
        time.sleep(max(0.0, not_before - time.monotonic()))
        self._attempt(run, lambda mirror: mirror.sync(SENDING_SECONDS))

    def _close_all(self, status: str) -> None:
        self._retry_at, self.problem = 0.0, None
        for run in list(self._runs):
            self._finish(run, status)

    def _finish(self, run: RunFolder, status: str) -> None:
        if self._attempt(run, lambda mirror: mirror.close(status)):
            del self._runs[run]

    def _attempt(self, run: RunFolder, action: Callable[[Any], None]) -> bool:
        if run not in self._runs or time.monotonic() < self._retry_at:
            return False
        try:
            from searchlab.tracking.mirror import Mirror

            if self._runs[run] is None:
                client, experiment_id = self._opened.result()
                self._runs[run] = Mirror(client, experiment_id, run, **self._mirroring)
            action(self._runs[run])
        except Exception as error:
            self.problem = self.store.scrubbed(error)[:300]
            # A new mirror will ask the store what really arrived.
            self._runs[run] = None
            if not self.store.file:
                self._retry_at = time.monotonic() + RETRY_SECONDS
            return False
        return True


class NoTracker(Tracker):
    """Opens nothing and sends nothing, for `--tracking-uri none`."""

    def __init__(self, store: Store) -> None:
        self.store, self.problem, self._runs = store, None, {}

    def wait_until_open(self) -> None:
        pass

    def update(self, run: RunFolder) -> None:
        pass

    def finish(self, run: RunFolder) -> None:
        pass

    def close(self, status_if_unfinished: str) -> None:
        pass


@contextmanager
def tracking(store: Store, experiment: str, **mirroring: bool) -> Iterator[Tracker]:
    """However the block ends, no run is left RUNNING in a store that can be reached."""
    with store.settings():
        tracker = NoTracker(store) if store.is_off else Tracker(store, experiment, **mirroring)
        status = "FAILED"
        try:
            yield tracker
        except KeyboardInterrupt:
            status = "KILLED"
            raise
        finally:
            tracker.close(status)


def send(runs: Sequence[RunFolder], store: Store, experiment: str | None) -> None:
    """Complete each run's copy in `experiment`; without one, wherever the store has it."""
    if store.is_off:
        raise InputError("There is no store to send to. Name one with --tracking-uri.")
    with tracking(store, experiment or USUAL_EXPERIMENT, any_experiment=not experiment) as tracker:
        tracker.wait_until_open()
        for run in runs:
            tracker.finish(run)
    if tracker.problem:
        raise InputError(f"Could not send everything to {store}: {tracker.problem}")
