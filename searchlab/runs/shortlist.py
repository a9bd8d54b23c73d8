"""The best candidates' out-of-fold forecasts, kept on disk until their search has finished."""

import shutil
from pathlib import Path

import numpy as np

from searchlab.evaluation.validation import HeldOut
from searchlab.files import atomic_path


class Shortlist:
    """It only saves work: whatever is missing or damaged is cross-validated again."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder

    def save(self, evaluation: int, forecasts: HeldOut) -> None:
        with atomic_path(self._path(evaluation)) as partial:
            np.save(partial, forecasts, allow_pickle=False)

    def load(self, evaluation: int) -> HeldOut | None:
        try:
            forecasts = np.load(self._path(evaluation), allow_pickle=False)
        except (OSError, ValueError, EOFError):
            return None
        return forecasts if forecasts.ndim == 4 else None  # Format 1 had no axis of sites.

    def discard(self, evaluation: int) -> None:
        self._path(evaluation).unlink(missing_ok=True)

    def clear(self) -> None:
        shutil.rmtree(self._folder, ignore_errors=True)

    def _path(self, evaluation: int) -> Path:
        return self._folder / f"{evaluation}.npy"
