"""Storing fitted scikit-learn estimators with skops, which runs no code from the file."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from searchlab.exceptions import InputError

TRUSTED_PACKAGES = {"sklearn", "_loss", "collections"}
"""Beside the types that skops trusts itself, and the packages of the user's own estimator."""


@dataclass(frozen=True, eq=False)
class FittedEstimators:
    estimators: list[Any]
    training: dict[str, Any]
    """The rows they were fitted on."""

    def stored(self) -> dict[str, Any]:
        """Their skops file. Where skops cannot hold them, the rows to fit them on again."""
        from skops.io import dumps

        try:
            packed = np.frombuffer(dumps(self.estimators), np.uint8)
            unpacked(packed, self.estimators[0])[0].predict(self.training["inputs"][:2])
        except Exception:
            return self.training
        return {"skops": packed}


def unpacked(packed: NDArray[np.uint8], like: Any) -> list[Any]:
    """The stored estimators, which may use only types from the packages that `like` comes from."""
    from skops.io import get_untrusted_types, loads

    parts = [like, *(part for part in like.get_params().values() if hasattr(part, "get_params"))]
    packages = TRUSTED_PACKAGES | {type(part).__module__.split(".")[0] for part in parts}
    types = get_untrusted_types(data=packed.tobytes())
    foreign = [name for name in types if name.split(".")[0] not in packages]
    if foreign := [name for name in foreign if not name.startswith("numpy.dtype")]:
        raise InputError(
            f"The stored regressor holds {foreign[0]}, which is not loaded for safety."
        )
    return list(loads(packed.tobytes(), trusted=types))
