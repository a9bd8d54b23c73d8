"""The recipe: the settings with which candidates are trained into a model, and later refitted."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from searchlab.wind.data.capacity import Capacity
from searchlab.wind.data.fleet import Fleet
from searchlab.wind.evaluation.dataset import LearntCutoffs
from searchlab.wind.evaluation.encoding import Encoding
from searchlab.wind.evaluation.fleet_data import FleetData
from searchlab.wind.evaluation.quantiles import fitted_levels
from searchlab.wind.forecasting.market.terms import Market
from searchlab.wind.models.fleet_family import FleetFamily
from searchlab.wind.scheduling.schedule import Schedule
from searchlab.wind.scheduling.training_cutoffs import learnt_spacing, run_cycle


@dataclass(frozen=True, kw_only=True)
class Recipe:
    folds: int
    fold_scheme: str
    quantiles: tuple[float, ...]
    capacity: Capacity
    schedule: Schedule
    fitness: str = "thesis"
    total: bool = False
    learnt_every: int | None = None
    """The steps between the cutoffs that it learns from. Up to format 2 it was the schedule's."""
    fitted_horizons: tuple[int, ...] = ()
    """If there are any, the model has these horizons alone, and the others are interpolated."""
    has_outages: bool = False
    has_vendor: bool = False
    new_sites: Mapping[str, float] = field(default_factory=dict)
    """The capacity of each site that --new-sites has named; 0 if it has retired."""
    market: Market = field(default_factory=Market)

    @property
    def learnt(self) -> LearntCutoffs:
        every = self.learnt_every
        return LearntCutoffs(every or self.schedule.every, self.schedule.anchor, every is None)

    def applied(self, data: FleetData) -> FleetData:
        horizons = self.fitted_horizons or data.horizons
        return replace(
            data.map(lambda site: replace(site, horizons=horizons, learnt=self.learnt)),
            levels=fitted_levels(self.quantiles),
            wants_mean=self.fitness == "rmse",
        )

    def spaced_for(self, family: FleetFamily, fleet: Fleet, rows: int, own: Encoding) -> "Recipe":
        """This recipe with the learnt cutoffs that suit the first `rows` of `fleet`."""
        if not (family.wants_second_stage and own.has_weather):
            return replace(self, learnt_every=1)
        sites = list(fleet.known_at(fleet.index[rows - 1]).sites.values())
        targets = int((~np.isnan(fleet.values[:, :rows])).sum())
        every = learnt_spacing(self.schedule.every, run_cycle(sites), own.horizons, targets)
        return replace(self, learnt_every=every)
