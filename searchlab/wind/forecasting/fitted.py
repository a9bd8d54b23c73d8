"""Everything that a fitted model consists of."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from searchlab.space import Candidate
from searchlab.wind.data.fleet import Fleet
from searchlab.wind.data.options import ReadOptions
from searchlab.wind.evaluation.fleet_data import FleetData, FleetEncoding
from searchlab.wind.forecasting.checks.baseline import Baseline
from searchlab.wind.forecasting.ensemble import Member
from searchlab.wind.forecasting.model import Model
from searchlab.wind.forecasting.quantiles.paths import Dependence
from searchlab.wind.forecasting.quantiles.total import Total
from searchlab.wind.forecasting.recipe import Recipe
from searchlab.wind.models.family import Searchable


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Fitted:
    """What is saved, predicted with and checked against. `Forecaster` adds what users call."""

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
    def members(self) -> tuple[Member, ...]:
        return self.model.ensemble.members

    @property
    def sites(self) -> list[str]:
        """The names of a fleet's sites; empty for a single series."""
        return [name for name in self.encoding.sites if name]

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

    def encoded(self, fleet: Fleet, rows: int, origin: int) -> FleetData:
        data, recipe = self.encoding.encode(fleet, int(rows)), self.recipe
        if recipe.learnt.is_format_2:
            recipe = replace(recipe, origin_anchor=data.sites[0].first_step + int(origin))
        return recipe.applied(data)
