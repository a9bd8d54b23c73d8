"""A saved forecaster as an MLflow pyfunc model."""

import shutil
import warnings
from importlib.metadata import version
from pathlib import Path
from typing import Any

import pandas as pd

from searchlab.forecasting.intervals import quantile_name
from searchlab.forecasting.storage import load

PACKAGE = Path(__file__).parents[1]
NEEDED_TO_FORECAST = ("mlflow", "numba", "numpy", "pandas", "pyarrow", "pywavelets", "scipy")


def save_pyfunc(model_folder: Path, destination: Path, summary: dict[str, Any]) -> None:
    """The model carries searchlab's source, so serving it needs no searchlab from an index."""
    import mlflow.pyfunc
    from mlflow.models import ModelSignature
    from mlflow.types import ColSpec, Schema

    settings = summary["settings"]
    columns = dict.fromkeys([summary["target"], *settings["covariates"], *settings["known_ahead"]])
    forecasts = ["forecast", *map(quantile_name, settings["quantiles"])]
    stamps = [ColSpec("string", "origin"), ColSpec("long", "horizon"), ColSpec("string", "time")]
    code = destination.with_name("searchlab")
    shutil.copytree(PACKAGE, code, ignore=_not_needed_to_forecast)
    # An example would have to be weeks of the user's data; the signature is given instead.
    warnings.filterwarnings("ignore", ".*An input example was not provided")
    mlflow.pyfunc.save_model(
        str(destination),
        loader_module=__name__,
        data_path=str(model_folder),
        code_paths=[str(code)],
        signature=ModelSignature(
            Schema([ColSpec("string", "time"), *(ColSpec("double", name) for name in columns)]),
            Schema([*stamps, *(ColSpec("double", name) for name in forecasts)]),
        ),
        pip_requirements=[f"{name}=={version(name)}" for name in NEEDED_TO_FORECAST],
    )


def _not_needed_to_forecast(folder: str, names: list[str]) -> set[str]:
    return {"__pycache__", "sample", "cli", "report", "study", "tune", "strategies"}


class ServedForecaster:
    def __init__(self, folder: str) -> None:
        self._forecaster = load(folder)

    def predict(self, model_input: pd.DataFrame, params: Any = None) -> pd.DataFrame:
        forecast = self._forecaster.forecast(model_input)
        for name in ("origin", "time"):
            forecast[name] = [time.isoformat() for time in forecast[name]]
        return forecast


def _load_pyfunc(data_path: str) -> ServedForecaster:
    """MLflow's entry point for a loader module."""
    return ServedForecaster(data_path)
