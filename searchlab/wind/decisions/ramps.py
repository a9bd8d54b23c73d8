"""Ramps: the value has risen or fallen by a given size from any step within a given time."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from searchlab.exceptions import InputError
from searchlab.support.arrays import Floats, Mask
from searchlab.wind.data.options import duration
from searchlab.wind.data.series import describe_step
from searchlab.wind.evaluation.encoding import Encoding


@dataclass(frozen=True)
class Ramp:
    size: float
    is_share: bool
    """Whether `size` is a share of the capacity, or without one of the training range."""
    steps: int

    @classmethod
    def of(cls, size: float | str, within: str, encoding: Encoding) -> "Ramp":
        text = str(size).strip()
        try:
            number = float(text.removesuffix("%")) / (100 if text.endswith("%") else 1)
        except ValueError:
            number = math.nan
        if not 0 < number < math.inf:
            raise InputError(
                f"A ramp's size is a change above 0, or a share such as 30%; not {size!r}."
            )
        if not (steps := duration(str(within), "--within") // encoding.step):
            raise InputError(
                f"A ramp needs at least one step, {describe_step(encoding.step)}; not {within}."
            )
        return cls(number, text.endswith("%"), int(steps))

    def events(self, history: Floats, paths: Floats, full_size: float) -> tuple[Mask, Mask]:
        """Rises and falls by path and horizon. `history` ends at the origin, and may have gaps."""
        before = np.r_[np.full(self.steps, np.nan), history][-self.steps :]
        whole = np.hstack([np.tile(before, (len(paths), 1)), paths])
        earlier = sliding_window_view(whole[:, :-1], self.steps, axis=1)
        size = self.size * (full_size if self.is_share else 1)
        return paths - np.fmin.reduce(earlier, 2) >= size, np.fmax.reduce(
            earlier, 2
        ) - paths >= size


def full_size(encoding: Encoding) -> float:
    return encoding.capacity or encoding.scale.span


def check_has_every_step(encoding: Encoding) -> None:
    if not has_every_step(encoding):
        raise InputError(
            "This needs whole paths, and the model skips some horizons. Search again with every "
            f"step, as in --horizon 1-{max(24, *encoding.horizons)}."
        )


def has_every_step(encoding: Encoding) -> bool:
    """From its first horizon to its last."""
    horizons = encoding.horizons
    return horizons[-1] - horizons[0] + 1 == len(horizons) and (
        len(horizons) > 1 or horizons == (1,)
    )


def history_for(history: Floats, encoding: Encoding, first_place: int) -> Floats:
    """The measurements that a ramp may start from: none, unless the forecast continues them."""
    continues = encoding.horizons[first_place] == 1 and not encoding.weather_only
    return history if continues else history[:0]
