"""Issued forecasts against what happened, and against another provider's."""

from typing import Any

import numpy as np
import pandas as pd

from searchlab.wind.data.fleet import TOTAL, Fleet
from searchlab.wind.data.issued.reading import VENDOR
from searchlab.wind.evaluation.metrics import error_metrics, gain, interval_metrics
from searchlab.wind.evaluation.quantiles import levels_of, pinball, quantile_name
from searchlab.wind.evaluation.significance import diebold_mariano, overlapping_forecasts
from searchlab.wind.forecasting.steps.delivering import measured

Row = dict[str, Any]

MOST_ISSUE_TIMES = 24


def with_observed(forecasts: pd.DataFrame, fleet: Fleet) -> pd.DataFrame:
    """With real times, `horizon`, `observed`, and `is_total` for the sum of the sites."""
    table, step = forecasts.copy(), fleet.step.total_seconds()
    table["horizon"] = np.ceil((table["time"] - table["origin"]) / step)
    table["is_total"] = (table["site"] == TOTAL) & (TOTAL not in fleet.sites)
    named = set(table["site"]) - {TOTAL}
    # A total is the sum of the sites that are forecast beside it, or else of all.
    summed = [name for name in fleet.sites if name in named or not named]
    values = measured(fleet, summed, with_total=bool(summed)) | measured(
        fleet, list(fleet.sites), False
    )
    table["observed"] = np.nan
    for name, rows in table.groupby("site").groups.items():
        own = pd.Series(values.get(name, np.nan), fleet.first.seconds)
        table.loc[rows, "observed"] = own.reindex(table.loc[rows, "time"]).to_numpy()
    for name in ("origin", "time"):
        times = pd.to_datetime(table[name], unit="s").dt.as_unit("us")
        table[name] = (
            times.dt.tz_localize("UTC").dt.tz_convert(fleet.index.tz) if fleet.index.tz else times
        )
    return table


def without_total(table: pd.DataFrame) -> pd.DataFrame:
    """The rows that are pooled. A total would count its sites twice."""
    return table if table["is_total"].all() else table[~table["is_total"]]


def errors_of(rows: pd.DataFrame, levels: tuple[float, ...]) -> Row:
    """Bias is observed minus forecast, and coverage is in per cent."""
    observed, point = rows["observed"].to_numpy(float), rows["forecast"].to_numpy(float)
    found = error_metrics(observed, point)
    known = observed if len(levels) > 1 else np.full(len(rows), np.nan)
    quantiles = rows[list(map(quantile_name, levels))].to_numpy(float)
    found = {name: found[name] for name in ("n", "mae", "rmse", "bias")}
    if VENDOR in rows:
        found["vendor_mae"] = (rows[VENDOR] - rows["observed"]).abs().mean()
    return found | interval_metrics(known, quantiles, levels, point)


def by_issue_time(table: pd.DataFrame) -> list[tuple[str, pd.DataFrame]]:
    """The rows of each local time of day at which forecasts were issued; none if there are many."""
    codes, origins = pd.factorize(table["origin"])
    clocks = pd.DatetimeIndex(origins).strftime("%H:%M")
    if not 0 < clocks.nunique() <= MOST_ISSUE_TIMES:
        return []
    return [(at, table[np.isin(codes, np.flatnonzero(clocks == at))]) for at in sorted(set(clocks))]


def errors_by_group(table: pd.DataFrame) -> Row:
    """Over all observed rows, and by the local day forecast, horizon, issue time and site."""
    levels, known = levels_of(table), table.dropna(subset="observed")
    rows = without_total(table).dropna(subset="observed")

    def by(name: str, own: pd.DataFrame, keys: pd.Series) -> list[Row]:
        return [{name: key} | errors_of(part, levels) for key, part in own.groupby(keys)]

    named = known[known["site"] != ""]
    return errors_of(rows, levels) | {
        "quantiles": levels,
        "unobserved": int(without_total(table)["observed"].isna().sum()),
        "days": by("day", rows, rows["time"].dt.strftime("%Y-%m-%d")),
        "horizons": by("horizon", rows, rows["horizon"].astype("Int64")),
        "issue_times": [
            {"issue_time": at} | errors_of(own, levels) for at, own in by_issue_time(rows)
        ],
        "sites": by("site", named, named["site"]),
    }


def against(own: pd.DataFrame, other: pd.DataFrame) -> Row:
    """On the times that both forecast. Of the other's forecasts, the one issued nearest counts."""
    levels = tuple(sorted({*levels_of(own)} & {*levels_of(other)}))
    own = own if other["is_total"].all() else without_total(own)
    both = (
        own.dropna(subset="observed")
        .reset_index(names="row")
        .merge(other, on=["site", "time"], suffixes=("", "_other"))
    )
    if both.empty:
        return {"n": 0}
    both["later"] = (both["origin_other"] - both["origin"]).dt.total_seconds() / 3600
    both = both.sort_values("later", key=abs, kind="stable").drop_duplicates("row")
    errors = both[["forecast", "forecast_other"]].sub(both["observed"], axis=0).abs()
    issued = both["origin"].fillna(both["time"].dt.normalize())
    means = errors.groupby(issued).mean()
    overlap = overlapping_forecasts((both["time"] - issued).max(), means.index)
    found = {
        "n": len(both),
        "mae": errors["forecast_other"].mean(),
        "own_mae": errors["forecast"].mean(),
    }
    for name, suffix in (("pinball", "_other"), ("own_pinball", "")):
        quantiles = both[[quantile_name(level) + suffix for level in levels]].to_numpy(float)
        losses = pinball(both["observed"].to_numpy(), quantiles, levels)
        found[name] = losses.mean() if levels else None
    return found | {
        "gain": gain(found["mae"], found["own_mae"]),
        "p_value": diebold_mariano(*means.to_numpy().T, max(overlap, 1)).p_value,  # type: ignore[call-arg]
        "issued_hours_later": both["later"].median() if both["later"].notna().any() else None,
    }
