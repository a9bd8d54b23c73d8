"""What a model sees of a fleet, and the shape of what it returns."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from searchlab.support.arrays import Floats, Ints
from searchlab.wind.data.fleet import LONE_SITE, Fleet
from searchlab.wind.evaluation.dataset import Dataset
from searchlab.wind.evaluation.encoding import Encoding
from searchlab.wind.evaluation.neighbours import rank_neighbours, seen_by_each


@dataclass(frozen=True, eq=False)
class Forecast:
    """Scaled forecasts by site, cutoff and horizon."""

    point: Floats
    quantiles: Floats | None = None
    """With the level as a fourth axis. None from a family that gives points alone."""

    def moved(self, shift: Floats) -> "Forecast":
        quantiles = None if self.quantiles is None else self.quantiles + shift[..., None]
        return Forecast(self.point + shift, quantiles)


@dataclass(frozen=True, eq=False)
class FleetData:
    """A Dataset for each site. They have the same rows and horizons."""

    sites: tuple[Dataset, ...]
    neighbours: tuple[tuple[int, ...], ...] = ((),)
    """For each site, the places of the most useful others, best first."""
    levels: tuple[float, ...] = (0.1, 0.5, 0.9)
    """The quantiles that a family may give."""
    wants_mean: bool = False
    """Whether the point forecast should be the mean, and not the median."""

    def __len__(self) -> int:
        return len(self.sites[0])

    @property
    def horizons(self) -> tuple[int, ...]:
        return self.sites[0].horizons

    @property
    def has_weather(self) -> bool:
        return self.sites[0].has_weather

    @property
    def origins(self) -> Ints:
        """The released name of `cutoffs`."""
        return self.cutoffs

    @property
    def cutoffs(self) -> Ints:
        """The rows of the learnt cutoffs."""
        return self.sites[0].cutoffs

    def targets(self, cutoffs: Ints) -> Floats:
        return np.array([site.targets[cutoffs] for site in self.sites])

    def map(self, change: Callable[[Dataset], Dataset]) -> "FleetData":
        return replace(self, sites=tuple(map(change, self.sites)))

    def for_horizons(self, horizons: tuple[int, ...]) -> "FleetData":
        if horizons == self.horizons:
            return self
        return self.map(lambda site: replace(site, horizons=horizons))

    def since(self, row: int) -> "FleetData":
        return self.map(lambda site: site.since(row)) if row > 0 else self


@dataclass(frozen=True)
class FleetEncoding:
    """How a fleet's sites become a FleetData."""

    sites: Mapping[str, Encoding]
    neighbours: Mapping[str, Mapping[str, float]] = field(default_factory=lambda: {LONE_SITE: {}})
    """For each site, the most useful others, best first, each with its correlation."""

    @property
    def first(self) -> Encoding:
        """One site's, for all that they share. Only scales and capacities differ."""
        return next(iter(self.sites.values()))

    @property
    def spans(self) -> Floats:
        return np.array([site.scale.span for site in self.sites.values()])

    @cached_property
    def scaled_bounds(self) -> Floats:
        """The lowest and highest forecast, a row a site."""
        return np.array([own.scale.apply(np.array(own.bounds)) for own in self.sites.values()])

    def with_neighbours(self, training: Sequence[Dataset]) -> "FleetEncoding":
        names = list(self.sites)
        ranked = [{names[k]: r for k, r in own.items()} for own in rank_neighbours(training)]
        return replace(self, neighbours=dict(zip(names, ranked, strict=True)))

    def encode(self, fleet: Fleet, rows: int | None = None) -> FleetData:
        return self.join([own.encode(fleet.sites[name], rows) for name, own in self.sites.items()])

    def join(self, sites: Sequence[Dataset]) -> FleetData:
        """Gives each site its neighbours' anomalies."""
        place = {name: index for index, name in enumerate(self.sites)}
        near = [
            {place[other]: r for other, r in self.neighbours[name].items()} for name in self.sites
        ]
        if len(sites) > 1:
            pairs = zip(sites, seen_by_each(sites, near), strict=True)
            sites = [replace(site, neighbours=own) for site, own in pairs]
        return FleetData(tuple(sites), tuple(map(tuple, near)))
