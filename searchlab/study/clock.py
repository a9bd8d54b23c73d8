"""How long a search has run, over all the times that it was resumed."""

import time
from collections.abc import Sequence

from searchlab.runs.journal import Record


class Clock:
    """It starts with the first trial's work, so Ray's start-up is not on it."""

    def __init__(self, records: Sequence[Record], *, shares_workers: bool) -> None:
        """A search that `shares_workers` with others counts only its own work."""
        self.seconds = max((record["clock"] for record in records), default=0.0)
        self._shares_workers = shares_workers
        self._ticked_at: float | None = None

    def add_work(self, seconds: float, workers: int) -> None:
        now = time.perf_counter()
        if self._shares_workers:
            self.seconds += seconds / workers
        else:
            self.seconds += seconds if self._ticked_at is None else now - self._ticked_at
        self._ticked_at = now

    def add_breeding(self, seconds: float) -> None:
        self.seconds += seconds * self._shares_workers
