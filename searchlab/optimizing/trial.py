"""The trial as its objective sees it: `searchlab.current_trial()`."""

import tempfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar
from pathlib import Path
from typing import Any

from searchlab.exceptions import SearchlabError


class Trial:
    """One run of an objective. `searchlab.current_trial()` returns it.

    Attributes:
        number: Its `evaluation` in `study.candidates`, counted from 1.

    Example:
        >>> import searchlab
        >>> from searchlab.space import Real
        >>> def training(params):
        ...     trial = searchlab.current_trial()
        ...     for epoch in range(1, 4):
        ...         trial.report(params["x"] + 1 / epoch)
        ...     (trial.folder / "model.txt").write_text("weights")
        >>> study = searchlab.optimize(training, {"x": Real(0, 1)}, budget=4, workers=0)
        >>> (study.best_folder / "model.txt").read_text()
        'weights'
    """

    def __init__(self, number: int, add_step: Callable[[Any], None], cleanup: ExitStack) -> None:
        self.number = number
        self._add_step, self._cleanup = add_step, cleanup
        self._folder: Path | None = None

    @property
    def folder(self) -> Path:
        """An empty local folder. The files that the best trial leaves in it are kept."""
        if self._folder is None:
            made = tempfile.TemporaryDirectory(prefix="trial-", ignore_cleanup_errors=True)
            self._folder = Path(self._cleanup.enter_context(made))
        return self._folder

    @property
    def has_folder(self) -> bool:
        """Whether `folder` has been asked for, and so exists."""
        return self._folder is not None

    def report(self, value: Any) -> None:
        """Records one step, such as an epoch or a fold, as a generator's `yield` does.

        Args:
            value: A number, or a dict of metrics.

        Raises:
            TrialPruned: If the trial should stop here. Let it pass out of the objective.
        """
        self._add_step(value)


_in_this_thread: ContextVar[Trial | None] = ContextVar("trial", default=None)
_in_this_process: list[Trial] = []
"""For the threads that a trial starts, such as those of a library's callbacks."""


def current_trial() -> Trial:
    """The trial that is running. Call it inside an objective of `searchlab.optimize`.

    Example:
        >>> import searchlab
        >>> from searchlab.space import Real
        >>> def numbered(params):
        ...     return searchlab.current_trial().number
        >>> searchlab.optimize(numbered, {"x": Real(0, 1)}, budget=3, workers=0).best_value
        1
    """
    if trial := _in_this_thread.get():
        return trial
    if len(_in_this_process) == 1:
        return _in_this_process[0]
    raise SearchlabError(
        "No trial is running here. current_trial() works inside an objective that "
        "searchlab.optimize has called, and not in a process that the objective starts."
    )


@contextmanager
def running_trial(number: int, add_step: Callable[[Any], None]) -> Iterator[Trial]:
    """Makes a new trial the current one. Its folder is deleted after the block."""
    with ExitStack() as cleanup:
        trial = Trial(number, add_step, cleanup)
        cleanup.callback(_in_this_thread.reset, _in_this_thread.set(trial))
        _in_this_process.append(trial)
        cleanup.callback(_in_this_process.remove, trial)
        yield trial
