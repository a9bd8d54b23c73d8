"""A fitted model: its parts, and how it prepares data for them."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from searchlab.space import Candidate
from searchlab.support.arrays import Ints, Mask
from searchlab.wind.data.fleet import Fleet
from searchlab.wind.data.options import ReadOptions
from searchlab.wind.evaluation.fleet_data import FleetData, FleetEncoding
from searchlab.wind.forecasting.availability import Availability, Limits
from searchlab.wind.forecasting.checks.baseline import Baseline
from searchlab.wind.forecasting.checks.usual_runs import UsualRuns
from searchlab.wind.forecasting.predictors.ensemble import Member
from searchlab.wind.forecasting.predictors.scaled_model import Model
from searchlab.wind.forecasting.quantiles.paths import Dependence
from searchlab.wind.forecasting.quantiles.total import Total
from searchlab.wind.forecasting.training.recipe import Recipe
from searchlab.wind.models.family import Searchable
from searchlab.wind.scheduling.schedule import Schedule


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class FittedModel:
    """The parts of a model that are saved. `Forecaster` adds the methods that users call."""

    family: Searchable
    encoding: FleetEncoding
    recipe: Recipe
    reading: ReadOptions
    model: Model
    candidates: tuple[Candidate, ...]
    """Those that the search chose. A refit blends them again."""
    fallback: Model | None = None
    total: Total | None = None
    dependence: Dependence | None = None
    left_out: Mapping[str, str] = field(default_factory=dict)
    baseline: Baseline | None = None
    """Models up to format 2 have none."""

    @property
    def schedule(self) -> Schedule:
        return self.recipe.schedule

    @property
    def members(self) -> tuple[Member, ...]:
        return self.model.ensemble.members

    @property
    def sites(self) -> list[str]:
        """The names of a fleet's sites; empty for a single series."""
        return [name for name in self.encoding.sites if name]

    @property
    def usual_runs(self) -> Sequence[UsualRuns]:
        """The statistics of each provider's runs in training."""
        return self.baseline.runs[0] if self.baseline else ()

    @property
    def memory(self) -> int | None:
        """The steps of history that a point forecast depends on; None if no limit is known."""
        memory, own = self.model.memory, self.encoding.first
        if memory and self.fallback:
            memory = max(memory, self.fallback.memory or 0)
        if memory and own.fill == "similar-days":
            # Gaps take values from two weeks earlier. A reservoir's limit has room for that.
            weeks = round(14 * 86400 / own.step_seconds)
            return memory if memory >= 2 * weeks else memory + weeks
        return 1 if own.weather_only and not own.covariates else memory

    def encoded(self, fleet: Fleet, rows: int, first_cutoff: int) -> FleetData:
        data, recipe = self.encoding.encode(fleet, int(rows)), self.recipe
        if recipe.learnt.is_format_2:
            anchor = data.sites[0].first_step + int(first_cutoff)
            recipe = replace(recipe, schedule=replace(recipe.schedule, anchor=anchor))
        return recipe.applied(data)

    def trained_until(self, fleet: Fleet) -> pd.Timestamp | None:
        """The last row that it learnt, in the zone of `fleet`. Models up to format 2 cannot say."""
        first, own = fleet.index[0], self.encoding.first
        return self.baseline and first + (self.baseline.last_step - own.step_of(first)) * own.step

    def availability(self, fleet: Fleet, name: str) -> Availability:
        own = self.encoding.sites[name]
        size = own.capacity or own.scale.low + own.scale.span
        return Availability(fleet.sites[name], size, self.recipe.capacity)

    def prepared(self, fleet: Fleet) -> Fleet:
        """The model's sites of `fleet` as it learnt them: as whole farms, on its schedule."""
        fleet, end = (
            fleet.with_head_start(self.schedule.lag_seconds),
            self.trained_until(fleet),
        )
        until = -math.inf if end is None else end.timestamp()
        sites = {
            name: self.availability(fleet, name).whole_farm(until, own.has_weather)
            for name, own in self.encoding.sites.items()
        }
        return replace(fleet, sites=sites)

    def limits(self, fleet: Fleet, cutoffs: Ints) -> dict[str, Limits]:
        """Each site's limits, by cutoff and horizon. Empty if no availability is stated."""
        fleet, own = fleet.with_head_start(self.schedule.lag_seconds), self.encoding.first
        sites = {name: self.availability(fleet, name) for name in self.encoding.sites}
        if not any(each.is_stated for each in sites.values()):
            return {}
        seconds = fleet.first.seconds[cutoffs, None]
        times = seconds + own.step_seconds * np.array(own.horizons)
        return {name: each.limits(times, seconds) for name, each in sites.items()}

    def delivered(self, fleet: Fleet, cutoffs: Ints) -> Mask:
        """Whether each time is delivered, by cutoff and horizon."""
        horizons = self.encoding.first.horizons
        return self.schedule.delivered(fleet.index[cutoffs], horizons)
