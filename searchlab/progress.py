"""Hearing how a search or comparison goes."""

import logging
import math
import sys
import time
from html import escape
from typing import Any

from searchlab.exceptions import InputError

SECONDS_BETWEEN_LINES = 2


class Progress:
    """Logs the notes and shows nothing else; a subclass may show more."""

    def note(self, text: str) -> None:
        logging.getLogger("searchlab").warning(text)

    def start(self, evaluations: int | None) -> None:
        """At most this many evaluations are to come, if that is known."""

    def update(self, evaluations: int, best_fitness: float | None) -> None:
        pass

    def step(self, text: str) -> None:
        """Progress that is not an evaluation, such as a backtest's refit."""

    def trial(self, text: str) -> None:
        """A trial of `optimize` has ended. The text gives its result and the best so far."""


class PrintedProgress(Progress):
    """Lines on standard error: one for each trial, or for a wind search one every few seconds."""

    _total: int | None = None
    _printed_at = -math.inf

    def start(self, evaluations: int | None) -> None:
        self._total = evaluations

    def update(self, evaluations: int, best_fitness: float | None) -> None:
        if time.monotonic() - self._printed_at >= SECONDS_BETWEEN_LINES:
            self.step(f"{evaluations}/{self._total or '?'} candidates, {best_text(best_fitness)}")

    def step(self, text: str) -> None:
        self._printed_at = time.monotonic()
        print(text, file=sys.stderr, flush=True)

    def trial(self, text: str) -> None:
        self.step(text)


class NotebookProgress(Progress):
    """A bar under the notebook's cell."""

    _handle: Any = None
    _last_trial = ""

    def start(self, evaluations: int | None) -> None:
        from IPython.display import display

        self._total = evaluations
        self._handle = display(self._bar(0, "starting"), raw=True, display_id=True)

    def update(self, evaluations: int, best_fitness: float | None) -> None:
        text = self._last_trial or f"{evaluations} candidates, {best_text(best_fitness)}"
        self._handle.update(self._bar(evaluations, text), raw=True)

    def trial(self, text: str) -> None:
        self._last_trial = text

    def step(self, text: str) -> None:
        if self._handle is None:
            self.start(None)
        self._handle.update(self._bar(self._total or 0, text), raw=True)

    def _bar(self, done: int, text: str) -> dict[str, str]:
        share = f' value="{done}" max="{self._total}"' if self._total else ""
        return {"text/plain": text, "text/html": f"<progress{share}></progress> {escape(text)}"}


def best_text(best_fitness: float | None) -> str:
    return "no candidate yet" if best_fitness is None else f"best fitness {best_fitness:.5g}"


def chosen_progress(progress: Progress | bool | None) -> Progress:
    """True shows it and False hides it. None shows it in a notebook alone."""
    if not (progress is None or isinstance(progress, bool)):
        if not hasattr(progress, "note"):
            raise InputError(f"`progress` must be True, False or a Progress, not {progress!r}.")
        return progress
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    if hasattr(shell, "kernel") and progress is not False:
        return NotebookProgress()
    return PrintedProgress() if progress else Progress()
