"""The columns of candidates.csv."""

from typing import Any

OWN_COLUMNS = (
    *("evaluation", "generation", "fitness", "training_mae", "validation_mae", "validation_rmse"),
    *("seconds", "failure", "trial", "worker", "clock", "dropped_after", "sees_the_future"),
)


def parameter_column(name: str) -> str:
    """A parameter's own name, unless the table uses that itself."""
    return f"param_{name}" if name in OWN_COLUMNS else name


def as_cell(value: Any) -> Any:
    return value if value is None or isinstance(value, str | int | float) else str(value)
