"""What `searchlab inspect` says about a fleet and its weather runs."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from searchlab.exceptions import InputError
from searchlab.wind.data.fleet import Fleet
from searchlab.wind.data.profile import profile
from searchlab.wind.data.series import Series
from searchlab.wind.data.weather.runs import WeatherRuns, time_at

COVERAGE_HOURS = (1, 6, 12, 24, 36, 48, 72, 120)


def fleet_profile(fleet: Fleet) -> dict[str, Any]:
    """A fleet's statistics are those of the mean of its sites, with a row for each site."""
    series = fleet.first
    if fleet.has_names:
        mean = pd.DataFrame(fleet.values).mean().to_numpy()
        series = replace(series, frame=series.frame.assign(**{series.target: mean}))
    found: dict[str, Any] = profile(series) | {"warnings": list(fleet.warnings)}
    if fleet.has_names:
        found["sites"] = [{"site": name} | _site(own) for name, own in fleet.sites.items()]
        found["observed"] = sum(site["observed"] for site in found["sites"])
        found["left_out"] = fleet.left_out
    if series.runs:
        providers = zip(*(site.runs for site in fleet.sites.values()), strict=True)
        found["weather"] = [_provider(list(dict.fromkeys(own)), fleet) for own in providers]
    if series.vendor:
        runs = [site.vendor for site in fleet.sites.values() if site.vendor]
        issued = np.unique(np.concatenate([each.issued for each in runs]))
        share = np.mean([np.isin(series.seconds, each.valid) for each in runs])
        found["vendor"] = {"deliveries": int(np.isfinite(issued).sum()), "share": share}
    if fleet.new_sites:
        found["new_sites"] = fleet.new_sites
    if series.outages:
        outages = [site.outages for site in fleet.sites.values() if site.outages]
        share = np.mean([each.touching(series.seconds) for each in outages])
        found["outages"] = {"count": sum(len(each.start) for each in outages), "share": share}
    return found


def _site(series: Series) -> dict[str, Any]:
    observed = series.values.dropna()
    if observed.empty:
        return {"observed": 0}
    first, last = (series.wall_clock(time).isoformat() for time in observed.index[[0, -1]])
    statistics = {"mean": observed.mean(), "deviation": observed.std(), "maximum": observed.max()}
    return {"observed": len(observed), "first": first, "last": last} | statistics


def _provider(sites: list[WeatherRuns], fleet: Fleet) -> dict[str, Any]:
    whole = [runs.rows(runs.values.notna().any(axis=1).to_numpy()) for runs in sites]
    whole = [runs for runs in whole if len(runs.issued)] or sites
    if not any(len(runs.issued) for runs in whole):
        raise InputError(f"{sites[0].provider} has no runs for these sites.")
    issued, sizes = np.unique(np.concatenate([runs.issued for runs in whole]), return_counts=True)
    leads = np.unique(np.concatenate([runs.valid - runs.issued for runs in whole])) / 3600
    spacing = float(np.median(np.diff(issued))) if len(issued) > 1 else 0.0
    hours = [each for each in COVERAGE_HOURS if each <= max(leads[-1], 1)]
    return {
        "provider": sites[0].provider,
        "columns": list(sites[0].values),
        "runs": len(issued),
        "first": time_at(issued[0], fleet.index[0]).isoformat(),
        "last": time_at(issued[-1], fleet.index[0]).isoformat(),
        "delay_hours": sites[0].delay / 3600,
        "hours_between_runs": spacing / 3600,
        "missing_runs": int(np.maximum(np.round(np.diff(issued) / spacing) - 1, 0).sum()),
        "partial_runs": int((sizes < np.median(sizes)).sum()),
        "leads": leads.tolist(),
        "coverage": {h: np.mean([_coverage(runs, fleet, h) for runs in sites]) for h in hours},
    }


def _coverage(runs: WeatherRuns, fleet: Fleet, hours: int) -> float:
    """The share of the grid's steps at which a run had arrived that reached `hours` ahead."""
    has_values = runs.values.notna().any(axis=1).to_numpy()
    now = fleet.first.seconds
    reach = np.maximum.accumulate(np.r_[-np.inf, runs.valid[has_values]])
    return float(
        (reach[runs.arrived[has_values].searchsorted(now, "right")] >= now + 3600 * hours).mean()
    )
