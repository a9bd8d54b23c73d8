"""The best candidates so far, from which the winner is blended."""

import shutil
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from searchlab.space import Candidate
from searchlab.study.evaluator import Proposal
from searchlab.support.files import atomic_path


class Shortlist:
    """Their out-of-fold forecasts stay on disk until the search has finished. That only saves
    work: whatever is missing or damaged is made again."""

    def __init__(self, folder: Path, size: int) -> None:
        self._folder, self._size = folder, size
        self._leaders: list[tuple[float, int, Candidate]] = []

    @property
    def best_fitness(self) -> float:
        return self._leaders[0][0]

    def offer(self, proposal: Proposal, fitness: float, held_out: NDArray[Any] | None) -> None:
        entry = fitness, proposal.number, proposal.candidate
        self._leaders = sorted([*self._leaders, entry], key=lambda each: each[:2])
        left = self._leaders.pop() if len(self._leaders) > self._size else None
        if left is entry:
            return
        if held_out is not None:
            with atomic_path(self._path(proposal.number)) as partial:
                np.save(partial, held_out, allow_pickle=False)
        if left:
            self._path(left[1]).unlink(missing_ok=True)

    def contents(self) -> tuple[list[Candidate], list[Any]]:
        """The candidates, best first, and their out-of-fold forecasts where those were kept."""
        candidates = [candidate for _, _, candidate in self._leaders]
        return candidates, [self._loaded(number) for _, number, _ in self._leaders]

    def clear(self) -> None:
        shutil.rmtree(self._folder, ignore_errors=True)

    def _loaded(self, number: int) -> NDArray[Any] | None:
        try:
            return np.load(self._path(number), allow_pickle=False)
        except (OSError, ValueError, EOFError):
            return None

    def _path(self, number: int) -> Path:
        return self._folder / f"{number}.npy"
