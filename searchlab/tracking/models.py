"""Saving a model in MLflow's pyfunc form, and refusing a request to it."""

import shutil
from collections.abc import Mapping, Sequence
from importlib.metadata import version
from pathlib import Path
from typing import Any, NamedTuple

from searchlab.exceptions import InputError

PACKAGE = Path(__file__).parents[1]


class Signature(NamedTuple):
    inputs: Mapping[str, bool]
    """Each column, and whether it is required."""
    outputs: Mapping[str, str]
    """Each column with its MLflow type."""
    params: Mapping[str, bool | str]
    """Each with its default."""


def save_model(
    saved: Path, destination: Path, loader: Path, signature: Signature, requirements: Sequence[str]
) -> None:
    """The model carries searchlab's source, so serving it needs no searchlab from an index."""
    import mlflow.pyfunc

    # In a folder of its own, or MLflow would put it in front of an installed searchlab.
    bundled = destination.with_name("bundled")
    shutil.copytree(PACKAGE, bundled / "searchlab", ignore=shutil.ignore_patterns("__pycache__"))
    mlflow.pyfunc.save_model(
        str(destination),
        loader_module=loader.stem,
        data_path=str(saved),
        code_paths=[str(loader), str(bundled)],
        signature=_for_mlflow(signature),
        pip_requirements=[f"{name}=={version(name)}" for name in ("mlflow", *requirements)],
    )


def _for_mlflow(signature: Signature) -> Any:
    from mlflow.models import ModelSignature
    from mlflow.types import ColSpec, ParamSchema, ParamSpec, Schema
    from mlflow.types.schema import AnyType

    # Any type, since MLflow would refuse integers as numbers and datetimes as text.
    inputs: list[Any] = [ColSpec(AnyType(), n, required=r) for n, r in signature.inputs.items()]
    outputs: list[Any] = [ColSpec(kind, name) for name, kind in signature.outputs.items()]
    params = [
        ParamSpec(name, "boolean" if isinstance(default, bool) else "string", default)
        for name, default in signature.params.items()
    ]
    return ModelSignature(Schema(inputs), Schema(outputs), ParamSchema(params))


def refusal(error: InputError) -> Exception:
    """The same error as one of MLflow's, since over HTTP it shows the message of those alone."""
    from mlflow.exceptions import INVALID_PARAMETER_VALUE, MlflowException

    kind = type("InputError", (MlflowException, InputError), {"notice": error.notice})
    return kind(str(error), INVALID_PARAMETER_VALUE)
