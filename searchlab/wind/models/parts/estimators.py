"""Storing fitted scikit-learn estimators with skops, which runs no code from the file."""

import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from searchlab.exceptions import InputError

TRIAL_ROWS = 400


@dataclass(frozen=True, eq=False)
class FittedEstimators:
    estimators: list[Any]
    training: dict[str, Any]
    """The rows they were fitted on."""
    packed: NDArray[np.uint8] | None = None
    """The skops file that they were loaded from."""

    def stored(self) -> dict[str, Any]:
        """Their skops file. Where skops cannot hold them, the rows to fit them on again."""
        from sklearn.base import clone
        from skops.io import dumps

        if self.packed is not None:
            return {"skops": self.packed}
        try:
            packed = np.frombuffer(dumps(self.estimators), np.uint8)
            some = self.training["inputs"][:2]
            unpacked(packed, clone(self.estimators[0]), some.shape[1])[0].predict(some)
        except Exception:
            return self.training
        return {"skops": packed}


def unpacked(packed: NDArray[np.uint8], like: Any, inputs: int) -> list[Any]:
    """The stored estimators. `like` is the user's own, unfitted, and takes so many `inputs`.

    Beside the types that skops trusts, they may hold only those that `like` itself comes to hold.
    """
    from skops.io import get_untrusted_types, loads

    types = get_untrusted_types(data=packed.tobytes())
    foreign = set(types) - _types_in(like)
    if foreign and (foreign := foreign - _types_in(_trial_fit(like, inputs))):
        raise InputError(
            f"The stored regressor holds {min(foreign)}, which a {type(like).__name__} does not "
            "need. For safety it is not loaded."
        )
    return list(loads(packed.tobytes(), trusted=types))


def _types_in(estimator: Any) -> set[str]:
    from skops.io import dumps, get_untrusted_types

    return set(get_untrusted_types(data=dumps([estimator])))


def _trial_fit(estimator: Any, inputs: int) -> Any:
    """A copy fitted on made-up rows, since some parts, such as trees, exist only after a fit."""
    from sklearn.base import clone

    table = np.random.default_rng(0).random((TRIAL_ROWS, inputs))
    with warnings.catch_warnings(action="ignore"):
        return clone(estimator).fit(table, table.mean(axis=1))
