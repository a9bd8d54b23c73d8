"""A saved forecaster as an MLflow pyfunc model.

Its input is one table. Measurements are rows with a `time`, the target and any covariates, and in
a fleet the site. Weather runs are further rows that also have `issued`, with `time` as the time
that they forecast, and with `provider` (1, 2, ...) if the model has several. Outages are rows that
have `available`, with `time` as their start, and `end`, `announced`, `kind`, `id` and `status`
as in a file.
"""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from searchlab.exceptions import InputError
from searchlab.tracking.models import Signature, refusal, save_model
from searchlab.wind.evaluation.quantiles import quantile_name
from searchlab.wind.forecasting.forecaster import Forecaster, load
from searchlab.wind.notices import Notice

LOADER = Path(__file__).with_name("searchlab_loader.py")
OUTAGE_COLUMNS = ("end", "available", "announced", "kind", "id", "status")
TIMING = ("origin", "now", "issue_at", "deliver", "data_delay")
NEEDED_TO_FORECAST = (
    "lightgbm",
    "numba",
    "numpy",
    "pandas",
    "pyarrow",
    "pywavelets",
    "scipy",
    "threadpoolctl",
)


def save_pyfunc(model_folder: Path, destination: Path) -> None:
    save_model(
        model_folder, destination, LOADER, _signature(load(model_folder)), NEEDED_TO_FORECAST
    )


def _signature(forecaster: Forecaster) -> Signature:
    own, site = forecaster.encoding.first, _site_column(forecaster)
    columns = [
        own.target,
        *own.covariates,
        *own.known_ahead,
        *(n for each in own.weather for n in each),
    ]
    inputs = {"time": True} | dict.fromkeys([*filter(None, [site]), *columns], not own.weather)
    inputs |= dict.fromkeys(["issued", "provider"][: len(own.weather)], False)
    capacity = forecaster.recipe.capacity
    optional = [*OUTAGE_COLUMNS, *([capacity] if isinstance(capacity, str) else [])]
    inputs |= {name: False for name in optional if name not in inputs}
    outputs = {"site": "string"} if site else {}
    outputs |= {"origin": "string", "horizon": "long", "time": "string", "forecast": "double"}
    outputs |= dict.fromkeys(map(quantile_name, forecaster.recipe.quantiles), "double")
    return Signature(
        inputs, outputs | {"warnings": "string"}, {"strict": False} | dict.fromkeys(TIMING, "")
    )


def _site_column(forecaster: Forecaster) -> str | None:
    return (forecaster.reading.site or "site") if forecaster.sites else None


class ServedForecaster:
    def __init__(self, folder: str) -> None:
        self._forecaster = load(folder)

    def predict(self, model_input: pd.DataFrame, params: Any = None) -> pd.DataFrame:
        try:
            return self._forecast(model_input, {k: v for k, v in (params or {}).items() if v})
        except InputError as error:
            raise refusal(error) from None

    def _forecast(self, model_input: pd.DataFrame, options: dict[str, Any]) -> pd.DataFrame:
        site, own = _site_column(self._forecaster), self._forecaster.encoding.first
        options |= {"site": site, "target": own.target} if site else {}
        data, recipe = model_input, self._forecaster.recipe
        own_columns = (site, own.target, *own.covariates, *own.known_ahead, recipe.capacity)
        if "available" not in own_columns and ("available" in data or recipe.has_outages):
            data, options["outages"] = _outages_apart(data, site, own_columns)
        if own.weather:
            data, runs = _split(data, site, len(own.weather))
            options |= {"weather": runs, "issued": "issued", "valid": "time"}
        forecast = self._forecaster.forecast(data if len(data) else None, **options)
        for name in ("origin", "time"):
            forecast[name] = [time.isoformat() for time in forecast[name]]
        return forecast.assign(warnings=" ".join(forecast.attrs["notes"]))


def _outages_apart(
    table: pd.DataFrame, site: str | None, inputs: Sequence[Any]
) -> tuple[pd.DataFrame, pd.DataFrame]:
    columns = [name for name in OUTAGE_COLUMNS if name not in inputs]
    outages = table.reindex(columns=[*filter(None, [site]), "time", *columns])
    is_outage = outages["available"].notna()
    rest = table[~is_outage].drop(columns=columns, errors="ignore")
    return rest, outages[is_outage].rename(columns={"time": "start"})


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
    by_provider = [runs[provider == number] for number in range(1, providers + 1)]
    for number, own in enumerate(by_provider, 1):
        if own.empty:
            text = f"The request has no rows of weather provider {number}. Give its runs too."
            raise InputError(Notice("provider_absent", text))
    return measured, by_provider
