"""Hearing how a search or comparison goes."""

import logging
import sys
from html import escape
from typing import Any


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


class NotebookProgress(Progress):
    """A bar under the notebook's cell."""

    _handle: Any = None

    def start(self, evaluations: int | None) -> None:
        from IPython.display import display

        self._total = evaluations
        self._handle = display(self._bar(0, "starting"), raw=True, display_id=True)

    def update(self, evaluations: int, best_fitness: float | None) -> None:
        best = "no candidate yet" if best_fitness is None else f"best fitness {best_fitness:.5g}"
        self._handle.update(self._bar(evaluations, f"{evaluations} candidates, {best}"), raw=True)

    def step(self, text: str) -> None:
        if self._handle is None:
            self.start(None)
        self._handle.update(self._bar(self._total or 0, text), raw=True)

    def _bar(self, done: int, text: str) -> dict[str, str]:
        share = f' value="{done}" max="{self._total}"' if self._total else ""
        return {"text/plain": text, "text/html": f"<progress{share}></progress> {escape(text)}"}


def usual_progress() -> Progress:
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    return NotebookProgress() if hasattr(shell, "kernel") else Progress()
