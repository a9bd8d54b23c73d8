"""The data that a model learns from: each site checked, scaled and cut into folds."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd

from searchlab.exceptions import InputError
from searchlab.support.wording import listed
from searchlab.wind.data.capacity import Capacity, capacities, read_capacities
from searchlab.wind.data.fleet import TOTAL, Fleet
from searchlab.wind.data.series import Series
from searchlab.wind.evaluation.dataset import Dataset
from searchlab.wind.evaluation.encoding import Encoding
from searchlab.wind.evaluation.fleet_data import FleetData, FleetEncoding
from searchlab.wind.evaluation.folds import Blocks, too_short, usable_cutoffs, workable
from searchlab.wind.evaluation.validation import FleetFolds
from searchlab.wind.forecasting.availability import Availability
from searchlab.wind.forecasting.training.recipe import Recipe
from searchlab.wind.notices import Notice

FEWEST_CUTOFFS_A_FOLD = 5
LEAST_WEATHER_SHARE = 0.75
NEW_FOR = pd.Timedelta(days=120)
"""A new site with readings for this long, or for nearly as long as the fleet, is learnt too."""


@dataclass(frozen=True, eq=False)
class Training:
    """The first `rows` of a fleet, ready to be learnt from."""

    fleet: Fleet
    rows: int
    encoding: FleetEncoding
    recipe: Recipe

    @classmethod
    def of(cls, fleet: Fleet, rows: int, template: Encoding, recipe: Recipe) -> "Training":
        """Scales each site by itself. Sites that cannot be learnt are left out, with the reason."""
        if recipe.total and (TOTAL in fleet.sites or not fleet.has_names):
            raise InputError(
                f"--total adds a site called {TOTAL!r} to a fleet. It needs --site or "
                "--site-columns, and no site of that name."
            )
        fleet = replace(fleet, sites=fleet.active)
        limits = capacities(fleet, recipe.capacity, rows)
        if isinstance(recipe.capacity, str) and Path(recipe.capacity).is_file():
            # A saved model must not depend on a file that may move.
            recipe = replace(recipe, capacity=read_capacities(recipe.capacity))
        recipe = replace(
            recipe,
            has_outages=fleet.first.outages is not None,
            has_vendor=fleet.first.vendor is not None,
            new_sites=dict(fleet.new_sites),
        )
        check_inputs(fleet, template)
        fleet = _as_whole_farms(fleet, rows, template, limits, recipe.capacity)
        if template.weather:
            known = fleet.known_at(fleet.index[max(rows - 1, 0)]).sites.values()
            template = replace(template, older_runs=any(r.overlap for s in known for r in s.runs))
        encodings, datasets, reasons = {}, {}, {}
        for name, series in fleet.sites.items():
            if _is_still_new(fleet, name, rows):
                _check_capacity(series, rows, limits[name], name)
                continue
            try:
                _check_target(series, rows, max(template.horizons))
                encodings[name] = replace(template, capacity=limits[name]).fitted(series, rows)
            except InputError as error:
                reasons[name] = str(error)
            else:
                _check_capacity(series, rows, limits[name], name)
                encoded = encodings[name].encode(series, rows)
                datasets[name] = replace(encoded, learnt=recipe.learnt)
        fleet, datasets = _without(fleet, datasets, reasons)
        # Leaving a site out can move the folds, and so leave another one too few.
        while short := _too_short(datasets, recipe):
            fleet, datasets = _without(fleet, datasets, short)
        encoding = FleetEncoding({name: encodings[name] for name in datasets})
        encoding = encoding.with_neighbours(list(datasets.values()))
        fleet = replace(fleet, warnings=(*fleet.warnings, *_short_weather(datasets)))
        if recipe.total and fleet.left_out:
            fleet = replace(fleet, warnings=(total_lacks(fleet.left_out), *fleet.warnings))
        training = cls(fleet, rows, encoding, recipe)
        # The sites have just been encoded, so `data` need not do that again.
        vars(training)["data"] = recipe.applied(encoding.join(list(datasets.values())))
        return training

    def __getstate__(self) -> dict[str, object]:
        return {name: value for name, value in vars(self).items() if name not in ("data", "folds")}

    @cached_property
    def data(self) -> FleetData:
        """The only data that candidates see. Nothing measured later is in it."""
        return self.recipe.applied(self.encoding.encode(self.fleet, self.rows))

    @cached_property
    def folds(self) -> FleetFolds:
        return FleetFolds(self.data, self.recipe.folds, self.recipe.fold_scheme)


def check_inputs(fleet: Fleet, own: Encoding) -> None:
    """Refuses new sites, or a vendor, that a model with these inputs cannot use."""
    if any(fleet.new_sites.values()) and not own.has_weather:
        raise InputError(
            "A new site is forecast from its weather, so --new-sites needs a model that reads "
            "--weather or --known-ahead."
        )
    if fleet.first.vendor and own.weather_only:
        raise InputError(
            "A vendor is weighed by its recent errors, which --weather-only cannot see. Leave one "
            "of them out."
        )


def _is_still_new(fleet: Fleet, name: str, rows: int) -> bool:
    if name not in fleet.new_sites:
        return False
    readings = fleet.sites[name].values[:rows].count()
    return bool(readings < min(NEW_FOR // fleet.step, 0.8 * fleet.observed[:rows].sum()))


def _without(
    fleet: Fleet, datasets: Mapping[str, Dataset], reasons: Mapping[str, str]
) -> tuple[Fleet, dict[str, Dataset]]:
    """Leaves out the sites that cannot be learnt. A new site stays, and is forecast as new."""
    kept = {name: own for name, own in datasets.items() if name not in reasons}
    if not (kept or reasons):
        raise InputError("--new-sites names every site, and some farm must teach the others.")
    if not kept:
        name, reason = next(iter(reasons.items()))
        raise InputError(f"No site can be used. {name}: {reason}" if name else reason)
    return fleet.without({n: why for n, why in reasons.items() if n not in fleet.new_sites}), kept


def _as_whole_farms(
    fleet: Fleet, rows: int, own: Encoding, limits: Mapping[str, float | None], capacity: Capacity
) -> Fleet:
    sites = {
        name: Availability(series, limits[name] or series.metered[:rows].max() or 1.0, capacity)
        for name, series in fleet.sites.items()
    }
    if not any(each.is_stated for each in sites.values()):
        return fleet
    end = fleet.first.seconds[max(rows - 1, 0)]
    whole = {name: each.whole_farm(end, own.has_weather) for name, each in sites.items()}
    notes = [
        Notice(
            "mostly_outages",
            f"Outages leave under half of the measurements{f' at {name!r}' * bool(name)} to learn "
            "from. If a limit is permanent, give it as --capacity instead.",
            [name],
        )
        for name, series in whole.items()
        if series.values[:rows].count() < series.metered[:rows].count() / 2
    ]
    fleet = replace(fleet, sites=whole, warnings=(*fleet.warnings, *notes))
    return fleet.judged_stuck_by({name: series.values for name, series in whole.items()})


def total_lacks(sites: Iterable[str]) -> Notice:
    return Notice(
        "total_incomplete",
        f"The total lacks {listed(sites, 10)}, which the model could not learn. A refit on more "
        "data adds what it can, and --new-sites forecasts a farm from its first day.",
    )


def _short_weather(sites: Mapping[str, Dataset]) -> list[Notice]:
    shares = {name: _weather_share(site) for name, site in sites.items()}
    short = [name for name, share in shares.items() if share < LEAST_WEATHER_SHARE]
    if not short:
        return []
    where = f" at {listed(short, 10)}" * any(short)
    text = (
        f"The weather runs cover only {min(shares.values()):.0%} of the measurements{where}, "
        "and only those teach what the weather does. A longer archive of runs would help."
    )
    return [Notice("weather_incomplete", text, short)]


def _weather_share(site: Dataset) -> float:
    """The share of the measurements that some run had forecast."""
    if site.ahead_covered is None:
        return 1.0
    return float(site.ahead_covered[site.weather_rows][~np.isnan(site.measured)].mean())


def _too_short(sites: Mapping[str, Dataset], recipe: Recipe) -> dict[str, str]:
    """The sites with too little data for the folds, each with the reason.

    A single series needs every fold. In a fleet, one fold will do for a site.
    """
    blocks, reasons = Blocks.of(list(sites.values()), recipe.folds, recipe.fold_scheme), {}
    for name, site in sites.items():
        folds, cutoffs = workable(blocks.at(site)), int(usable_cutoffs(site).sum())
        enough = folds.any() if len(sites) > 1 else folds.all()
        if not enough or cutoffs < FEWEST_CUTOFFS_A_FOLD * recipe.folds:
            reasons[name] = str(too_short(cutoffs, recipe.folds, max(site.horizons)))
    return reasons


def _check_target(series: Series, rows: int, horizon: int) -> None:
    training = series.values.iloc[:rows].dropna()
    if len(training) <= horizon:
        raise InputError(
            f"The series is too short for horizon {horizon}: its training part has "
            f"{len(training)} observations. Give more data, or lower --horizon."
        )
    if training.min() == training.max():
        raise InputError(
            f"{series.target!r} is constant ({training.iloc[0]:g}) in the training part, so there "
            "is nothing to learn. Check the sensor, or choose another column with --target."
        )


def _check_capacity(series: Series, rows: int, capacity: float | None, site: str) -> None:
    training = series.values.to_numpy()[:rows]
    if capacity and np.isfinite(training).any() and np.nanquantile(training, 0.95) > 1.1 * capacity:
        text = (
            f"--capacity {capacity:g} is well below the data{f' of {site!r}' * bool(site)}, which "
            f"reaches {np.nanmax(training):g}. Give --capacity in the data's own unit."
        )
        raise InputError(Notice("other_kind", text, [site]))
