"""The summary of issued forecasts, which `score` returns and a job's status holds."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from searchlab.wind.data.fleet import Fleet
from searchlab.wind.data.issued.reading import VENDOR
from searchlab.wind.forecasting.fitted_model import FittedModel
from searchlab.wind.issued import errors
from searchlab.wind.issued.money import settled
from searchlab.wind.issued.portfolio import has_total, is_portfolio, portfolio_of
from searchlab.wind.notices import Notice
from searchlab.wind.results.worst_days import worst_days


def summarised(
    table: pd.DataFrame,
    others: Mapping[str, pd.DataFrame],
    fleet: Fleet,
    prices: pd.DataFrame | None,
    model: FittedModel | None,
) -> tuple[dict[str, Any], list[Notice]]:
    """`table` and the other providers' are at the data's step, beside what was observed. The model
    that made `table`, if it is known, gives the capacities and tells the wind in the runs."""
    if VENDOR in table and table[VENDOR].notna().any():
        theirs = table.filter(["site", "origin", "time", "observed", "is_total"])
        others = {
            "the vendor": theirs.assign(forecast=table[VENDOR]).dropna(subset="forecast"),
            **others,
        }
    found = errors.errors_by_group(table) | {
        "target": fleet.first.target,
        "unit": fleet.first.unit,
        "step_seconds": fleet.step.total_seconds(),
        "against": [{"name": name} | errors.against(table, own) for name, own in others.items()],
        "worst_days": worst_days(table, fleet, model),
    }
    about = model.encoding.first if model else fleet.first
    if is_portfolio(about, has_total=has_total(table, fleet)):
        found["portfolio"] = _portfolio(table, fleet, model)
    money, notes = ({}, []) if prices is None else settled(table, others, prices, fleet)
    return found | money, notes


def _portfolio(table: pd.DataFrame, fleet: Fleet, model: FittedModel | None) -> dict[str, Any]:
    sizes = {name: own.capacity for name, own in model.every_site.items()} if model else {}
    sites = errors.without_total(table)
    sites = sites.assign(capacity=sites["site"].map(sizes).astype(float))
    columns = ["observed", "forecast", "capacity"]
    rows = portfolio_of(sites, columns, has_total=has_total(sites, fleet)).dropna(subset="observed")
    error = (rows["forecast"] - rows["observed"]).abs()
    return {"n": len(rows), "mae": error.mean(), "nmae": 100 * (error / rows["capacity"]).mean()}
