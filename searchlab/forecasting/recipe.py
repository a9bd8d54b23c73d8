"""What turns candidates and data into a forecaster, and the training data that it makes."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import numpy as np

from searchlab.data.capacity import Capacity, capacities, read_capacities
from searchlab.data.fleet import TOTAL, Fleet
from searchlab.data.series import Series
from searchlab.evaluation.dataset import Dataset
from searchlab.evaluation.encoding import Encoding
from searchlab.evaluation.fleet_data import FleetData, FleetEncoding
from searchlab.evaluation.folds import Blocks, too_short, usable_origins, workable
from searchlab.evaluation.quantiles import fitted_levels
from searchlab.evaluation.validation import FleetFolds
from searchlab.exceptions import InputError

FEWEST_ORIGINS_A_FOLD = 5


@dataclass(frozen=True, kw_only=True)
class Recipe:
    folds: int
    fold_scheme: str
    quantiles: tuple[float, ...]
    capacity: Capacity
    fitness: str = "thesis"
    total: bool = False
    origin_every: int = 1
    """The steps between the origins that a model with a second stage learns from."""
    origin_anchor: int = 0
    """One of those origins, in steps since 1970."""
    fitted_horizons: tuple[int, ...] = ()
    """If there are any, the model has these horizons alone, and the others are interpolated."""

    def applied(self, data: FleetData) -> FleetData:
        return replace(
            data.for_horizons(self.fitted_horizons or data.horizons),
            levels=fitted_levels(self.quantiles),
            wants_mean=self.fitness == "rmse",
            origin_every=self.origin_every,
            origin_anchor=self.origin_anchor,
        )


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
        limits = capacities(fleet, recipe.capacity, rows)
        if isinstance(recipe.capacity, str) and Path(recipe.capacity).is_file():
            # A saved model must not depend on a file that may move.
            recipe = replace(recipe, capacity=read_capacities(recipe.capacity))
        encodings, datasets, reasons = {}, {}, {}
        for name, series in fleet.sites.items():
            try:
                _check_target(series, rows, max(template.horizons))
                encodings[name] = replace(template, capacity=limits[name]).fitted(series, rows)
            except InputError as error:
                reasons[name] = str(error)
            else:
                _check_capacity(series, rows, limits[name], name)
                datasets[name] = encodings[name].encode(series, rows)
        fleet = fleet.without(reasons)
        # Leaving a site out can move the folds, and so leave another one too few.
        while short := _too_short(datasets, recipe):
            fleet = fleet.without(short)
            datasets = {name: datasets[name] for name in fleet.sites}
        encoding = FleetEncoding({name: encodings[name] for name in fleet.sites})
        return cls(fleet, rows, encoding.with_neighbours(list(datasets.values())), recipe)

    def __getstate__(self) -> dict[str, object]:
        return {name: value for name, value in vars(self).items() if name not in ("data", "folds")}

    @cached_property
    def data(self) -> FleetData:
        """The only data that candidates see. Nothing measured later is in it."""
        return self.recipe.applied(self.encoding.encode(self.fleet, self.rows))

    @cached_property
    def folds(self) -> FleetFolds:
        return FleetFolds(self.data, self.recipe.folds, self.recipe.fold_scheme)


def _too_short(sites: Mapping[str, Dataset], recipe: Recipe) -> dict[str, str]:
    """A single series needs every fold. In a fleet, one fold will do for a site."""
    blocks, reasons = Blocks.of(list(sites.values()), recipe.folds, recipe.fold_scheme), {}
    for name, site in sites.items():
        folds, origins = workable(blocks.at(site)), int(usable_origins(site).sum())
        enough = folds.any() if len(sites) > 1 else folds.all()
        if not enough or origins < FEWEST_ORIGINS_A_FOLD * recipe.folds:
            reasons[name] = str(too_short(origins, recipe.folds, max(site.horizons)))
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
    if capacity and np.nanquantile(training, 0.95) > 1.1 * capacity:
        raise InputError(
            f"--capacity {capacity:g} is well below the data{f' of {site!r}' * bool(site)}, which "
            f"reaches {np.nanmax(training):g}. Give --capacity in the data's own unit."
        )
