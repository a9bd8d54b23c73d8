"""Names, parameters and metrics in the forms that MLflow accepts."""

import math
import re
import time
from collections.abc import Iterable, Mapping
from typing import Any

from mlflow.entities import Metric, Param, RunTag

from searchlab.strategies.goal import as_number


def log_batch(
    client: Any,
    run_id: str,
    params: Mapping[str, Any],
    metrics: Iterable[Metric],
    tags: Mapping[str, str] | None = None,
) -> None:
    client.log_batch(
        run_id,
        list(metrics),
        [Param(as_key(name), as_text(value)) for name, value in params.items()],
        [RunTag(name, value) for name, value in (tags or {}).items()],
    )


def as_key(name: str) -> str:
    """MLflow allows few characters, and no name that reads as a path."""
    return re.sub(r"[^\w. -]|^\.|\.(?=\.)", "_", str(name))[:240] or "_"


def as_text(value: Any) -> str:
    text = ",".join(map(str, value)) if isinstance(value, list) else str(value)
    return "none" if value is None or not text else text[:5000]


def as_metrics(values: Mapping[str, Any], step: int = 0) -> list[Metric]:
    """The finite numbers among the values."""
    now = int(time.time() * 1000)
    return [
        Metric(as_key(name), float(value), now, step)
        for name, value in values.items()
        if math.isfinite(as_number(value))
    ]
