"""A saved forecaster as an MLflow pyfunc model.

Its input is one table. Measurements are rows with a `time`, the target and any covariates, and in
a fleet the site. Weather runs are further rows that also have `issued`, with `time` as the time
that they forecast, and with `provider` (1, 2, ...) if the model has several. Outages are rows that
have `available`, with `time` as their start, and `end`, `announced`, `kind`, `id` and `status`
as in a file. A vendor's forecasts are rows that have `vendor_forecast` and `issued`. Any row with
`new_capacity` names its site as a new one.
"""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from searchlab.exceptions import InputError
from searchlab.tracking.models import Signature, refusal, save_model
from searchlab.wind.data.issued.reading import PERIOD_HOURS, VENDOR
from searchlab.wind.evaluation.quantiles import quantile_name
from searchlab.wind.forecasting.forecaster import Forecaster, load
from searchlab.wind.forecasting.issuing import runs_in_words
from searchlab.wind.notices import Notice

LOADER = Path(__file__).with_name("searchlab_loader.py")
OUTAGE_COLUMNS = ("end", "available", "announced", "kind", "id", "status")
NEW_CAPACITY = "new_capacity"
TEXT_PARAMS = (
    *("origin", "now", "issue_at", "deliver", "data_delay", "stamps"),
    *("quantiles", "deliver_step", "energy", "penalties"),
)
SWITCH = {"true": True, "false": False}
"""`energy` is text, so that leaving it out can mean the model's own setting."""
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
    optional += ["issued", VENDOR, *[NEW_CAPACITY] * bool(site)]
    inputs |= {name: False for name in optional if name not in inputs}
    outputs = {"site": "string"} if site else {}
    outputs |= {"origin": "string", "horizon": "long", "time": "string", "forecast": "double"}
    outputs |= dict.fromkeys(map(quantile_name, forecaster.recipe.quantiles), "double")
    outputs |= {"mean": "double"}
    outputs |= {"bid": "double"} if forecaster.recipe.market.penalties else {}
    outputs |= {PERIOD_HOURS: "double"} if forecaster.recipe.market.energy else {}
    outputs |= {"weather_run": "string"} if own.weather else {}
    return Signature(
        inputs, outputs | {"warnings": "string"}, {"strict": False} | dict.fromkeys(TEXT_PARAMS, "")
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
        if "energy" in options:
            options["energy"] = SWITCH.get(str(options["energy"]).lower(), options["energy"])
        data = _portfolio_apart(data, site, options)
        own_columns = (site, own.target, *own.covariates, *own.known_ahead, recipe.capacity)
        if "available" not in own_columns and ("available" in data or recipe.has_outages):
            data, options["outages"] = _outages_apart(data, site, own_columns)
        if own.weather:
            data, runs = _split(data, site, len(own.weather))
            options |= {"weather": runs, "issued": "issued", "valid": "time"}
        data = data.drop(columns="issued", errors="ignore")
        forecast = self._forecaster.forecast(data if len(data) else None, **options)
        for name in ("origin", "time"):
            forecast[name] = [time.isoformat() for time in forecast[name]]
        if own.weather:
            forecast["weather_run"] = runs_in_words(forecast)
        return forecast.assign(warnings=" ".join(forecast.attrs["notes"]))


def _portfolio_apart(
    table: pd.DataFrame, site: str | None, options: dict[str, Any]
) -> pd.DataFrame:
    """The table without the new sites' capacities and the vendor's rows, which become options."""
    if site in table and NEW_CAPACITY in table:
        stated = table[[site, NEW_CAPACITY]].dropna()
        options["new_sites"] = stated.set_axis(["site", "capacity"], axis=1)
        others = table.drop(columns=["time", site, NEW_CAPACITY], errors="ignore")
        table = table[table[NEW_CAPACITY].isna() | others.notna().any(axis=1)]
    if VENDOR in table and (is_vendor := table[VENDOR].notna()).any():
        own = table[is_vendor].filter([site, "issued", "time", VENDOR]).dropna(axis=1, how="all")
        options["vendor"], table = own.rename(columns={VENDOR: "forecast"}), table[~is_vendor]
    return table.drop(columns=[NEW_CAPACITY, VENDOR], errors="ignore")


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
