"""Noticing that a trial's last step is probably not the result that the user means."""

from collections.abc import Sequence

import numpy as np

CURVES = 6
"""The advice is given once, when so many trials have finished."""
FEWEST_STEPS = 3


def advice_on(curves: Sequence[Sequence[float]]) -> str | None:
    """From finished trials' losses by step."""
    usable = [np.array(each) for each in curves if len(each) >= FEWEST_STEPS]
    usable = [each for each in usable if np.isfinite(each).all() and np.ptp(each)]
    if len(usable) < CURVES / 2:
        return None
    if np.median([_is_unordered(each) for each in usable]) > 0.5:
        return (
            "The steps do not look like a learning curve, and each trial is judged by its last "
            "step alone. If they are folds, give result='mean'; result='last' silences this."
        )
    if np.mean([_rises_again(each) for each in usable]) >= 1 / 3:
        return (
            "Several curves fall and then rise, and each trial is judged by its last step. If you "
            "will keep the best epoch, give result='best'; result='last' silences this."
        )
    return None


def _is_unordered(curve: np.ndarray) -> bool:
    """Whether it travels much further than it gets, or ends no better than it began.

    A curve that only rises has diverged, and one that turns once has overfitted.
    """
    changes = np.diff(curve)
    signs = np.sign(changes[changes != 0])
    turns = np.count_nonzero(np.diff(signs))
    is_jagged = np.abs(changes).sum() > 2 * (curve[0] - curve[-1])
    halves = np.array_split(curve, 2)
    has_trend = halves[0].mean() - halves[1].mean() > np.abs(changes).mean()
    return bool(turns >= len(changes) / 4 and is_jagged and not has_trend)


def _rises_again(curve: np.ndarray) -> bool:
    """Whether it ends above its best by a tenth of its fall, and by more than its noise."""
    rise, noise = curve[-1] - curve.min(), np.median(np.abs(np.diff(curve, 2)))
    return bool(curve.argmin() > 0 and rise > max(0.1 * (curve[0] - curve.min()), 3 * noise))
