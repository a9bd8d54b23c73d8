"""The days with the largest errors, each with what might explain it."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from searchlab.support.arrays import Floats
from searchlab.wind.data.fleet import Fleet
from searchlab.wind.data.weather.runs import seconds_in, seconds_of
from searchlab.wind.evaluation.channels import channels_of
from searchlab.wind.forecasting.fitted_model import FittedModel
from searchlab.wind.issued.portfolio import has_total, is_portfolio, portfolio_of

Row = dict[str, Any]

WORST_DAYS = 5


def worst_days(
    table: pd.DataFrame,
    fleet: Fleet,
    model: FittedModel | None = None,
    codes: Mapping[str, Sequence[str]] | None = None,
) -> list[Row]:
    """The local days on which the portfolio's error summed highest, each by its worst forecast.

    Args:
        table: Forecasts beside what was observed. A job's also has `weather_run` and `warnings`.
        fleet: The measurements, with any runs and outages.
        model: It tells which column of the runs is the wind, and which runs were known.
        codes: Those of the notices at each origin.
    """
    about, is_summed = model.encoding.first if model else fleet.first, has_total(table, fleet)
    if fleet.has_names and not is_portfolio(about, has_total=is_summed):
        return []
    rows = portfolio_of(table, ["forecast", "observed"], has_total=is_summed)
    rows = rows.dropna(subset="observed")
    rows = rows.assign(error=(rows["forecast"] - rows["observed"]).abs())
    days = rows.groupby([rows["time"].dt.normalize(), "origin"], dropna=False)["error"]
    worst = days.sum().sort_values(ascending=False).reset_index().drop_duplicates("time")
    found = []
    for day, origin in worst[["time", "origin"]][:WORST_DAYS].itertuples(index=False):
        is_own = (rows["origin"] == origin) | rows["origin"].isna()
        own = rows[is_own & (rows["time"].dt.normalize() == day)]
        means = own[["error", "forecast", "observed"]].mean().rename({"error": "mae"})
        times, issued = seconds_in(own["time"]), table[table["origin"] == origin]
        row: Row = {"day": f"{day:%Y-%m-%d}", "origin": None if pd.isna(origin) else str(origin)}
        row |= means.to_dict() | {"outages": _with_outages(fleet, times)}
        row["notices"] = [*(codes or {}).get(str(origin), ()), *_texts(issued, "warnings")]
        row["weather_runs"] = _texts(issued, "weather_run")[:1]
        if model and fleet.first.runs and row["origin"]:
            used = model.runs_used(fleet, pd.DatetimeIndex([origin])).dropna()
            runs = (f"{name} {time}" for name, time in used[["provider", "issued"]].to_numpy())
            row["weather_runs"] = row["weather_runs"] or list(dict.fromkeys(runs))
            row["wind_forecast"] = _mean_wind(fleet, model, times, seconds_of(origin))
            row["wind_later"] = _mean_wind(fleet, model, times, np.inf)
        found.append(row)
    return found


def _texts(rows: pd.DataFrame, column: str) -> list[str]:
    return rows[column].dropna().unique().tolist() if column in rows else []


def _with_outages(fleet: Fleet, times: Floats) -> list[str]:
    sites = fleet.sites.items()
    return [n or "yes" for n, s in sites if s.outages and s.outages.touching(times).any()]


def _mean_wind(fleet: Fleet, model: FittedModel, times: Floats, known_at: float) -> float:
    """Over the sites and from the first of the times to the last, by the first provider's newest
    runs that were known then."""
    own, means = model.encoding.first, []
    for runs in (series.runs[0] for series in fleet.sites.values()):
        is_within = (runs.valid >= times.min()) & (runs.valid <= times.max())
        runs = runs.rows(is_within & (runs.published <= known_at))
        wind = channels_of(runs.values, own.weather[0])[(*own.main_channels, 0)[0]]
        means.append(pd.Series(wind.values).groupby(runs.valid).last().mean())
    return float(pd.Series(means).mean())
