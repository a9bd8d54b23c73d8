"""Test errors by horizon, site and month, and the verdict against the best reference."""

from typing import Any

import pandas as pd

from searchlab.support.wording import listed
from searchlab.wind.data.fleet import TOTAL, Fleet, sites_in
from searchlab.wind.evaluation.metrics import error_metrics, gain, interval_metrics
from searchlab.wind.evaluation.quantiles import quantile_name
from searchlab.wind.evaluation.significance import diebold_mariano, overlapping_forecasts
from searchlab.wind.forecasting.forecaster import Forecaster
from searchlab.wind.issued.errors import by_issue_time
from searchlab.wind.issued.portfolio import is_portfolio, portfolio_of
from searchlab.wind.notices import Notice
from searchlab.wind.results.forecasts import CAPACITY, Forecasts
from searchlab.wind.results.wording import NOTHING_SCORED

Row = dict[str, Any]

USUAL_RANGE, BEYOND = (0.01, 0.99), 0.02


def scores(forecasts: Forecasts, forecaster: Forecaster, *, by_month: bool = False) -> Row:
    """The entries of a summary. A fleet's total is in its own row alone. Where no target was
    observed, a row's `n` is 0 and its errors are NaN."""
    table = forecasts.predictions.join(forecasts.references)
    table = table.assign(site=sites_in(table), capacity=forecasts.table[CAPACITY])
    scorer = _Scorer(list(forecasts.references), forecaster.recipe.quantiles)
    sites = table[table["site"] != TOTAL] if forecaster.total else table
    by_horizon, schedule = list(sites.groupby("horizon")), forecaster.schedule
    found = {
        "test": [{"horizon": horizon} | scorer.errors(rows) for horizon, rows in by_horizon],
        "references": [
            {"horizon": horizon, "reference": name} | scorer.point_errors(rows, name)
            for horizon, rows in by_horizon
            for name in scorer.references
        ],
        "overall": scorer.errors(sites),
        "versus_best_reference": scorer.against_best_reference(sites, bool(schedule.deliver)),
    }
    if forecaster.sites:
        by_site = table.groupby("site", sort=False)
        found["sites"] = [{"site": site} | scorer.errors(rows) for site, rows in by_site]
    if not forecaster.sites or is_portfolio(
        forecaster.encoding.first, has_total=bool(forecaster.total)
    ):
        columns = ["observed", "forecast", "capacity", *scorer.references]
        whole = (
            portfolio_of(table, columns, has_total=bool(forecaster.total))
            if forecaster.sites
            else table
        )
        found["portfolio"] = scorer.headline(whole)
    is_spaced = schedule.issue_at or schedule.every > 1
    if is_spaced and len(clocks := by_issue_time(sites)) > 1:
        found["issue_times"] = [{"issue_time": at} | scorer.errors(rows) for at, rows in clocks]
    if by_month:
        months = sites.groupby(sites["origin"].dt.tz_localize(None).dt.to_period("M"))
        found["months"] = [{"month": str(month)} | scorer.errors(rows) for month, rows in months]
    return found


class _Scorer:
    def __init__(self, references: list[str], levels: tuple[float, ...]) -> None:
        self.references, self._levels = references, levels

    def point_errors(self, rows: pd.DataFrame, name: str) -> Row:
        """Over the rows that have this forecast, since a vendor may lack some."""
        errors = error_metrics(
            rows["observed"].where(rows[name].notna()).to_numpy(), rows[name].to_numpy()
        )
        shares = (rows["observed"] - rows[name]).abs() / rows["capacity"]
        return errors | {"nmae": 100 * shares.mean()}

    def errors(self, rows: pd.DataFrame) -> Row:
        quantiles = rows[list(map(quantile_name, self._levels))].to_numpy()
        errors = self.point_errors(rows, "forecast")
        observed, point = rows["observed"].to_numpy(), rows["forecast"].to_numpy()
        errors |= interval_metrics(observed, quantiles, self._levels, point)
        maes, gains = self._gains(rows)
        for name in self.references:
            errors |= {f"{name}_mae": maes[name], f"gain_over_{name}": gains[name]}
        return errors | {"gain_over_best_reference": gains.min()}

    def headline(self, rows: pd.DataFrame) -> Row:
        """The portfolio's error, and its gain over the reference that came nearest."""
        errors, (maes, gains) = self.point_errors(rows, "forecast"), self._gains(rows)
        found = {name: errors[name] for name in ("n", "mae", "nmae", "bias")}
        if gains.isna().all():
            return found
        best = gains.idxmin()
        found |= {"reference": best, "reference_mae": maes[best], "gain": gains[best]}
        return found | {"vendor_mae": maes.get("vendor"), "gain_over_vendor": gains.get("vendor")}

    def _gains(self, rows: pd.DataFrame) -> tuple[pd.Series, pd.Series]:
        """Each reference's MAE, and the gain over it on the rows that it has."""
        own, maes, gains = (rows["forecast"] - rows["observed"]).abs(), {}, {}
        for name in self.references:
            theirs = (rows[name] - rows["observed"]).abs()
            maes[name] = theirs.mean()
            gains[name] = gain(maes[name], own.where(theirs.notna()).mean())
        return pd.Series(maes, dtype=float), pd.Series(gains, dtype=float)

    def against_best_reference(self, rows: pd.DataFrame, is_delivery: bool) -> Row:
        """Over all horizons, against whichever reference turned out best on the test part.

        Each site's errors are weighted so that the references' are the same size at all of them.
        Horizons count alike, except in delivery days, where some come only at a clock change.
        """
        rows = rows.dropna(subset="observed")
        if rows.empty:
            return dict.fromkeys(("reference", "mae", "reference_mae", "gain", "p_value"))
        errors = rows[["forecast", *self.references]].sub(rows["observed"], axis=0).abs()
        sizes = errors[self.references].dropna(axis=1).mean(axis=1).groupby(rows["site"]).mean()
        errors = errors.mul(rows["site"].map(sizes.mean() / sizes[sizes > 0]).fillna(1), axis=0)
        pairs = {name: errors[["forecast", name]].dropna() for name in self.references}
        maes = {
            name: (both if is_delivery else both.groupby(rows["horizon"]).mean()).mean()
            for name, both in pairs.items()
            if len(both)
        }
        best = min(maes, key=lambda name: maes[name][name] / (maes[name]["forecast"] or 1.0))
        mae, by_origin = maes[best], pairs[best].groupby(rows["origin"]).mean()
        overlap = overlapping_forecasts((rows["time"] - rows["origin"]).max(), by_origin.index)
        return {
            "reference": best,
            "mae": mae["forecast"],
            "reference_mae": mae[best],
            "gain": gain(mae[best], mae["forecast"]),
            "p_value": diebold_mariano(
                by_origin["forecast"].to_numpy(), by_origin[best].to_numpy(), overlap
            ).p_value,
        }


def notes_on_unscored(found: Row) -> list[Notice]:
    """On the horizons, sites and months of `scores` in which no target was observed."""
    if not any(row["n"] for row in found["test"]):
        return [Notice("unscored", NOTHING_SCORED)]
    notes = []
    for key, kind in (("test", "horizon"), ("sites", "site"), ("months", "month")):
        if names := [str(row[kind]) for row in found.get(key, ()) if not row["n"]]:
            text = (
                f"No target was observed for the {kind}{'s' * (len(names) > 1)} "
                f"{listed(names, 10)}, so those forecasts are written but not scored."
            )
            notes.append(Notice("unscored", text))
    return notes


def outside_training(fleet: Fleet, rows: int) -> list[Row]:
    """For each site, the share of the test part beyond the range of 98% of the training part."""
    found = []
    for name, series in fleet.sites.items():
        training, test = series.metered[:rows].dropna(), series.metered[rows:].dropna()
        low, high = training.quantile(USUAL_RANGE)
        if len(test) and len(training):
            shares = {"below": (test < low).mean(), "above": (test > high).mean()}
            # More hours at full output, just above the 99% quantile, are no new level.
            margin = BEYOND * (high - low)
            far = max((test < low - margin).mean(), (test > high + margin).mean())
            found.append({"site": name, "low": low, "high": high, "far": far} | shares)
    return found
