"""A fleet split, scaled and folded for one family: all that a worker needs."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd

from searchlab.exceptions import InputError
from searchlab.support.arrays import Ints
from searchlab.wind.data.fleet import Fleet
from searchlab.wind.data.options import duration
from searchlab.wind.data.prices import read_penalties
from searchlab.wind.data.series import describe_step
from searchlab.wind.evaluation.dataset import futures
from searchlab.wind.evaluation.encoding import Encoding
from searchlab.wind.evaluation.horizons import fitted_horizons
from searchlab.wind.forecasting.market.terms import Market
from searchlab.wind.forecasting.training.recipe import Recipe
from searchlab.wind.forecasting.training.training_data import Training
from searchlab.wind.models.family import Searchable
from searchlab.wind.models.fleet_family import FleetFamily, for_fleets
from searchlab.wind.search.inputs import with_inputs
from searchlab.wind.search.settings import SearchSettings

SHORTLIST_FORECASTS = 50_000_000


@dataclass(frozen=True, eq=False)
class Problem:
    family: Searchable
    training: Training
    settings: SearchSettings
    penalties: pd.DataFrame | None = None
    """Where they are given by time."""

    @classmethod
    def of(
        cls,
        fleet: Fleet,
        family: Searchable,
        settings: SearchSettings,
        until: pd.Timestamp | None = None,
        first_cutoff: pd.Timestamp | None = None,
    ) -> Self:
        """Raises InputError for whatever would stop a search.

        The test part is the end of `fleet`. A backtest's search has none: it learns from all that
        was known at `until`, with cutoffs counted from `first_cutoff`.
        """
        fleet, template, schedule = with_inputs(fleet, family, settings)
        if until is None:
            fleet = fleet.without_long_empty_edges()
            rows = int(len(fleet) * (1 - settings.test_size))
            anchor = fleet.index[0].normalize() - schedule.lag
        else:
            fleet = fleet.observed_by(until)
            rows, anchor = len(fleet), first_cutoff or until
        has_weather, every = template.has_weather, steps_between_origins(settings, fleet)
        recipe = Recipe(
            folds=settings.folds or for_fleets(family).usual_folds(has_weather),
            fold_scheme=settings.fold_scheme,
            quantiles=settings.quantiles,
            capacity=settings.capacity,
            fitness=settings.fitness or family.defaults.fitness,
            total=settings.total,
            schedule=schedule.spaced(fleet, every, anchor),
            fitted_horizons=() if has_weather else _fitted_horizons(family, settings, template),
            market=Market().overridden(settings, template),
        )
        recipe = recipe.spaced_for(for_fleets(family), fleet, max(rows, 1), template)
        penalties = read_penalties(settings.penalties, fleet) if settings.has_table else None
        problem = cls(family, Training.of(fleet, rows, template, recipe), settings, penalties)
        recipe.market.check_has_whole_periods(template)
        if until is None:
            problem.check_test_part()
        return problem

    @property
    def fleet(self) -> Fleet:
        return self.training.fleet

    @property
    def recipe(self) -> Recipe:
        return self.training.recipe

    @property
    def encoding(self) -> Encoding:
        """The first site's encoding, for the settings that all sites share."""
        return self.training.encoding.first

    @cached_property
    def fleet_family(self) -> FleetFamily:
        return for_fleets(self.family).adapted(self.training.data)

    @property
    def unit(self) -> float:
        """The factor from scaled errors to the data's unit. Large and small sites count alike."""
        return float(self.training.encoding.spans.mean())

    @property
    def shortlist(self) -> int:
        """How many candidates may be blended. One task holds the forecasts of them all."""
        data = self.training.data
        forecasts = len(data.sites) * len(data.cutoffs) * len(data.horizons)
        return min(self.family.defaults.shortlist, max(SHORTLIST_FORECASTS // forecasts, 8))

    @property
    def forecasts_every_origin(self) -> bool:
        """Otherwise it is tested only where the cutoff was observed."""
        own = self.encoding
        return bool(own.weather or own.weather_only or self.recipe.schedule.has_gates)

    @cached_property
    def test_cutoffs(self) -> Ints:
        fleet, recipe = self.fleet, self.recipe
        rows = np.arange(self.training.rows, len(fleet))
        is_due = fleet.index[rows].isin(recipe.schedule.cutoffs(*fleet.span))
        return rows[is_due & (fleet.observed[rows] | self.forecasts_every_origin)]

    @cached_property
    def fingerprint(self) -> str:
        return self.fleet.fingerprint([*self.encoding.covariates, *self.encoding.known_ahead])

    def check_test_part(self, *, must_be_observed: bool = False) -> None:
        """Refuses a test part that is too short.

        A comparison needs scores at every horizon. A search needs only times to forecast.
        """
        horizons, cutoffs = self.encoding.horizons, self.test_cutoffs
        values = self.fleet.values if must_be_observed else np.zeros((1, len(self.fleet)))
        scored = sum((~np.isnan(futures(v, horizons)[cutoffs])).sum(axis=0) for v in values)
        if np.min(scored) < 2:
            raise InputError(
                f"The series is too short to test at horizon {max(horizons)}: its test part has "
                f"{len(cutoffs)} origins. Give more data, raise --test-size or lower --horizon."
            )


def _fitted_horizons(
    family: Searchable, settings: SearchSettings, own: Encoding
) -> tuple[int, ...]:
    if settings.every_horizon or not for_fleets(family).interpolates_horizons:
        return ()
    some = fitted_horizons(own.horizons, own.step_seconds)
    return some if some != own.horizons else ()


def steps_between_origins(settings: SearchSettings, fleet: Fleet) -> int:
    given = settings.origin_every
    steps, rest = divmod(duration(given, "--origin-every") if given else fleet.step, fleet.step)
    if rest or not steps:
        step = describe_step(fleet.step)
        raise InputError(f"--origin-every must be a multiple of the data's step, {step}.")
    return int(steps)
