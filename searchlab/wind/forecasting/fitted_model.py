"""A fitted model: its parts, and how it prepares data for them."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import pandas as pd

from searchlab.space import Candidate
from searchlab.support.arrays import Floats, Ints, Mask
from searchlab.wind.data.fleet import TOTAL, Fleet
from searchlab.wind.data.options import ReadOptions
from searchlab.wind.evaluation.encoding import Encoding
from searchlab.wind.evaluation.fleet_data import FleetData, FleetEncoding
from searchlab.wind.forecasting.availability import Availability, Limits
from searchlab.wind.forecasting.checks.baseline import Baseline
from searchlab.wind.forecasting.checks.usual_runs import UsualRuns
from searchlab.wind.forecasting.predictors.ensemble import Member
from searchlab.wind.forecasting.predictors.new_sites import SharedModel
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
    shared: SharedModel | None = None
    """For new sites. Only a fleet with weather has one, from format 4 on."""

    @property
    def schedule(self) -> Schedule:
        return self.recipe.schedule

    @property
    def members(self) -> tuple[Member, ...]:
        return self.model.ensemble.members

    @property
    def sites(self) -> list[str]:
        """The names of a fleet's sites; empty for a single series."""
        return [name for name in self.served.sites if name]

    @cached_property
    def every_site(self) -> dict[str, Encoding]:
        """The sites that it learnt, and then the new ones."""
        learnt, first = self.encoding.sites, self.encoding.first
        new = {n: size for n, size in self.recipe.new_sites.items() if size and n not in learnt}
        return {**learnt, **{name: first.for_new_site(size) for name, size in new.items()}}

    @cached_property
    def served(self) -> FleetEncoding:
        """The sites that it forecasts, which are all but the retired ones."""
        stated = self.recipe.new_sites
        return FleetEncoding({n: own for n, own in self.every_site.items() if stated.get(n, 1)})

    def bounds(self, name: str) -> Floats:
        """The lowest and the highest forecast of a site, or of the total."""
        is_total = self.total and name == TOTAL
        sites = self.served.sites.values() if is_total else [self.served.sites[name]]
        return np.sum([own.bounds for own in sites], axis=0)

    def dependence_of(self, sites: Sequence[str]) -> Dependence:
        """How the errors of these sites hang together. Early formats do not say."""
        places = {name: place for place, name in enumerate(self.encoding.sites)}
        learnt = self.dependence or Dependence(np.eye(len(places)), np.eye(1))
        return learnt.of_sites([places.get(name) for name in sites])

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
        return Availability(fleet.sites[name], self.every_site[name].size, self.recipe.capacity)

    def prepared(self, fleet: Fleet) -> Fleet:
        """The model's sites of `fleet` as it learnt them: as whole farms, on its schedule."""
        fleet, end = (
            fleet.with_head_start(self.schedule.lag_seconds),
            self.trained_until(fleet),
        )
        until = -math.inf if end is None else end.timestamp()
        sites = {
            name: self.availability(fleet, name).whole_farm(until, own.has_weather)
            for name, own in self.every_site.items()
        }
        return replace(fleet, sites=sites)

    def limits(self, fleet: Fleet, cutoffs: Ints) -> dict[str, Limits]:
        """Each site's limits, by cutoff and horizon. Empty if no availability is stated."""
        fleet, own = fleet.with_head_start(self.schedule.lag_seconds), self.encoding.first
        sites = {name: self.availability(fleet, name) for name in self.served.sites}
        if not any(each.is_stated for each in sites.values()):
            return {}
        seconds = fleet.first.seconds[cutoffs, None]
        times = seconds + own.step_seconds * np.array(own.horizons)
        return {name: each.limits(times, seconds) for name, each in sites.items()}

    def runs_used(self, fleet: Fleet, origins: pd.DatetimeIndex) -> pd.DataFrame:
        """For each site, provider and origin, the issue time of the newest run that was known."""
        first, schedule, tables = fleet.index[0], self.schedule, []
        cutoffs = fleet.first.seconds[0] + (origins - schedule.lag - first) // fleet.step * (
            fleet.step.total_seconds()
        )
        for name in self.served.sites:
            for runs in fleet.sites[name].runs:
                runs = runs.rows(runs.values.notna().any(axis=1).to_numpy())
                count = runs.published.searchsorted(cutoffs + schedule.lag_seconds + 1e-6)
                issued = np.r_[np.nan, runs.issued][count] - fleet.first.seconds[0]
                own = {"site": name, "origin": origins, "provider": runs.provider}
                tables.append(pd.DataFrame(own | {"issued": first + pd.to_timedelta(issued, "s")}))
        empty = pd.DataFrame(columns=["site", "origin", "provider", "issued"])
        return pd.concat(tables, ignore_index=True) if tables else empty

    def delivered(self, fleet: Fleet, cutoffs: Ints) -> Mask:
        """Whether each time is delivered, by cutoff and horizon."""
        horizons = self.encoding.first.horizons
        return self.schedule.delivered(fleet.index[cutoffs], horizons)
