"""An array for each leading candidate, kept on disk until the search has finished."""

import shutil
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from searchlab.files import atomic_path


class Shortlist:
    """It only saves work: whatever is missing or damaged is made again."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder

    def save(self, evaluation: int, array: NDArray[Any]) -> None:
        with atomic_path(self._path(evaluation)) as partial:
            np.save(partial, array, allow_pickle=False)

    def load(self, evaluation: int) -> NDArray[Any] | None:
        try:
            return np.load(self._path(evaluation), allow_pickle=False)
        except (OSError, ValueError, EOFError):
            return None

    def discard(self, evaluation: int) -> None:
        self._path(evaluation).unlink(missing_ok=True)

    def clear(self) -> None:
        shutil.rmtree(self._folder, ignore_errors=True)

    def _path(self, evaluation: int) -> Path:
        return self._folder / f"{evaluation}.npy"
