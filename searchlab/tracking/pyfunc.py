"""A saved forecaster as an MLflow pyfunc model.

Its input is one table. Measurements are rows with a `time`, the target and any covariates, and in
a fleet the site. Weather runs are further rows that also have `issued`, with `time` as the time
that they forecast, and with `provider` (1, 2, ...) if the model has several.
"""

import shutil
import warnings
from importlib.metadata import version
from pathlib import Path
from typing import Any
from unittest.mock import patch

import pandas as pd

from searchlab.evaluation.quantiles import quantile_name
from searchlab.exceptions import InputError
from searchlab.forecasting.forecaster import Forecaster, load

PACKAGE = Path(__file__).parents[1]
LOADER = Path(__file__).with_name("searchlab_loader.py")
NEEDED_TO_FORECAST = (
    "mlflow",
    "lightgbm",
    "numba",
    "numpy",
    "pandas",
    "pyarrow",
    "pywavelets",
    "scipy",
)


def save_pyfunc(model_folder: Path, destination: Path) -> None:
    """The model carries searchlab's source, so serving it needs no searchlab from an index."""
    import mlflow.pyfunc

    # In a folder of its own, or MLflow would put it in front of an installed searchlab.
    bundled = destination.with_name("bundled")
    shutil.copytree(PACKAGE, bundled / "searchlab", ignore=shutil.ignore_patterns("__pycache__"))
    # An example would have to be weeks of the user's data; the signature is given instead.
    warnings.filterwarnings("ignore", ".*An input example was not provided")
    # The requirements are the installed versions. MLflow would scan every package to confirm that.
    with patch("mlflow.utils.environment.warn_dependency_requirement_mismatches", create=True):
        mlflow.pyfunc.save_model(
            str(destination),
            loader_module=LOADER.stem,
            data_path=str(model_folder),
            code_paths=[str(LOADER), str(bundled)],
            signature=_signature(load(model_folder)),
            pip_requirements=[f"{name}=={version(name)}" for name in NEEDED_TO_FORECAST],
        )


def _signature(forecaster: Forecaster) -> Any:
    from mlflow.models import ModelSignature
    from mlflow.types import ColSpec, ParamSchema, ParamSpec, Schema
    from mlflow.types.schema import AnyType

    # Any type, since MLflow would refuse integers as numbers and datetimes as text.
    own, site = forecaster.encoding.first, _site_column(forecaster)
    inputs: list[Any] = [ColSpec(AnyType(), "time")]
    if site:
        inputs.append(ColSpec(AnyType(), site, required=not own.weather))
    numbers = [
        own.target,
        *own.covariates,
        *own.known_ahead,
        *(n for each in own.weather for n in each),
    ]
    inputs += [
        ColSpec(AnyType(), name, required=not own.weather) for name in dict.fromkeys(numbers)
    ]
    inputs += [ColSpec(AnyType(), "issued", required=False)] * bool(own.weather)
    inputs += [ColSpec(AnyType(), "provider", required=False)] * (len(own.weather) > 1)
    outputs: list[Any] = [ColSpec("string", "site")] * bool(site)
    outputs += [ColSpec("string", "origin"), ColSpec("long", "horizon"), ColSpec("string", "time")]
    forecasts = ["forecast", *map(quantile_name, forecaster.recipe.quantiles)]
    outputs += [*(ColSpec("double", name) for name in forecasts), ColSpec("string", "warnings")]
    params = ParamSchema([ParamSpec("strict", "boolean", False), ParamSpec("origin", "string", "")])
    return ModelSignature(Schema(inputs), Schema(outputs), params)


def _site_column(forecaster: Forecaster) -> str | None:
    return (forecaster.reading.site or "site") if forecaster.sites else None


class ServedForecaster:
    def __init__(self, folder: str) -> None:
        self._forecaster = load(folder)

    def predict(self, model_input: pd.DataFrame, params: Any = None) -> pd.DataFrame:
        from mlflow.exceptions import INVALID_PARAMETER_VALUE, MlflowException

        try:
            return self._forecast(model_input, {k: v for k, v in (params or {}).items() if v})
        except InputError as error:
            # Over HTTP, MLflow shows the message of its own errors alone.
            refusal = type("InputError", (MlflowException, InputError), {})
            raise refusal(str(error), INVALID_PARAMETER_VALUE) from None

    def _forecast(self, model_input: pd.DataFrame, options: dict[str, Any]) -> pd.DataFrame:
        site, own = _site_column(self._forecaster), self._forecaster.encoding.first
        options |= {"site": site, "target": own.target} if site else {}
        data = model_input
        if own.weather:
            data, runs = _split(model_input, site, len(own.weather))
            options |= {"weather": runs, "issued": "issued", "valid": "time"}
        forecast = self._forecaster.forecast(data if len(data) else None, **options)
        for name in ("origin", "time"):
            forecast[name] = [time.isoformat() for time in forecast[name]]
        return forecast.assign(warnings=" ".join(forecast.attrs["notes"]))


def _split(
    table: pd.DataFrame, site: str | None, providers: int
) -> tuple[pd.DataFrame, list[pd.DataFrame]]:
    """The measurements, and each provider's runs."""
    if "issued" not in table or (providers > 1 and "provider" not in table):
        raise InputError(
            "The model needs weather runs: rows that have `issued`"
            + ", and `provider` counted from 1" * (providers > 1)
            + "."
        )
    is_run = table["issued"].notna()
    runs = table[is_run]
    if site in runs and runs[site].isna().all():
        runs = runs.drop(columns=site)
    provider = runs.pop("provider") if "provider" in runs else pd.Series(1, runs.index)
    measured = table[~is_run].drop(columns=["issued", "provider"], errors="ignore")
    return measured, [runs[provider == number] for number in range(1, providers + 1)]
