"""The contract of a family that models a fleet, and the adapter for one that knows one site."""

from abc import ABC, abstractmethod
from copy import copy
from dataclasses import replace
from typing import Self

import numpy as np

from searchlab.space import Candidate, Choice, Integer, Parameter, Space
from searchlab.support.arrays import Floats, Ints, Mask
from searchlab.wind.evaluation.fleet_data import FleetData, Forecast
from searchlab.wind.evaluation.neighbours import MOST_NEIGHBOURS
from searchlab.wind.evaluation.validation import FleetFolds, Part, mean_of_known, thinned
from searchlab.wind.models.family import Family, Searchable, State

NEIGHBOURS = Integer(0, MOST_NEIGHBOURS, ceiling=MOST_NEIGHBOURS)
NEVER = Choice((False,), also=(True,))
CASES_FOR_TRAINING_ERROR = 5000
USUAL_FOLDS, WEATHER_FOLDS = 10, 3


class FleetFamily(Searchable, ABC):
    """A kind of model for all sites at once. Masks of rows have a row for each site."""

    wants_second_stage = False
    """Whether, given weather, its forecasts are refined from their neighbours and recent errors."""
    interpolates_horizons = False
    """Whether, at steps under an hour and without weather, it is fitted at some horizons alone."""

    @abstractmethod
    def fit(self, candidate: Candidate, data: FleetData, rows: Mask) -> State: ...

    @abstractmethod
    def predict(
        self, candidate: Candidate, state: State, data: FleetData, cutoffs: Ints
    ) -> Forecast: ...

    @abstractmethod
    def history(self, candidate: Candidate, state: State, data: FleetData) -> int:
        """The fewest steps of data that a forecast needs."""

    @abstractmethod
    def model_memory(self, candidate: Candidate, state: State, data: FleetData) -> int | None:
        """The most steps of history that a forecast depends on. None has it measured."""

    @abstractmethod
    def cost(self, candidate: Candidate, data: FleetData) -> float:
        """A guess at the seconds that a cross-validation takes."""

    def usual_folds(self, has_weather: bool) -> int:
        """Fewer with weather, where a fit is costly and more folds choose no better."""
        return WEATHER_FOLDS if has_weather and self.wants_second_stage else USUAL_FOLDS

    def adapted(self, data: FleetData) -> Self:
        """This family with the space and defaults that suit `data`. Its fits do not change."""
        return self

    def check_memory(self, candidate: Candidate, data: FleetData) -> None:
        """Raise CandidateError if the candidate would not forget."""

    def separates_horizons(self, candidate: Candidate) -> bool:
        """Whether it may be fitted for some horizons alone, as in a blend."""
        return False

    def recurrent_weights(self, candidate: Candidate, state: State) -> Floats | None:
        return None

    def parts(self, candidate: Candidate, folds: FleetFolds) -> list[Part]:
        """The pieces of its cross-validation, which give the same result together or apart."""
        return folds.by_fold()

    def validate(
        self, candidate: Candidate, data: FleetData, folds: FleetFolds, part: Part
    ) -> tuple[Forecast, Floats]:
        """One part's out-of-fold forecasts, and its training MAE by site and horizon."""
        rows = folds.training_rows(*part.folds)
        state = self.fit(candidate, data, rows)
        trained = data.cutoffs[rows[:, data.cutoffs].any(axis=0)]
        some = thinned(trained, 20 + CASES_FOR_TRAINING_ERROR // len(rows) // len(data.horizons))
        held = data.cutoffs[folds.span_of(part)]
        both = self.predict(candidate, state, data, np.concatenate([held, some]))
        errors = np.abs(both.point[:, len(held) :] - data.targets(some))
        quantiles = None if both.quantiles is None else both.quantiles[:, : len(held)]
        training_mae = mean_of_known(np.where(rows[:, some, None], errors, np.nan), axis=1)
        return Forecast(both.point[:, : len(held)], quantiles), training_mae

    def with_parameters(self, changed: dict[str, Parameter]) -> Self:
        """A copy whose space has other ranges for these parameters, on the same conditions."""
        own, parameters = copy(self), dict(self.space.parameters)
        for name in changed.keys() & parameters.keys():
            parameters[name] = replace(changed[name], when=parameters[name].when)
        own.space = Space(parameters)
        return own


def usable_inputs(data: FleetData) -> dict[str, Parameter]:
    """Narrows the parameters that switch inputs on, so that no search tries absent ones."""
    most = min(len(data.sites) - 1, MOST_NEIGHBOURS)
    narrowed: dict[str, Parameter] = {"neighbours": replace(NEIGHBOURS, high=most)}
    if not data.sites[0].covariates.shape[1]:
        narrowed["covariates"] = NEVER
    return narrowed


class SiteBySite(FleetFamily):
    """Fits a family of one site at every site, with one shared candidate."""

    def __init__(self, family: Family) -> None:
        self.family = family
        for name in ("name", "space", "description", "defaults", "presets", "grid"):
            setattr(self, name, getattr(family, name))
        self.starting_points = family.starting_points
        self.takes_covariates = family.takes_covariates

    def fit(self, candidate: Candidate, data: FleetData, rows: Mask) -> State:
        pairs = zip(data.sites, rows, strict=True)
        return {"sites": [self.family.fit(candidate, site, own) for site, own in pairs]}

    def predict(
        self, candidate: Candidate, state: State, data: FleetData, cutoffs: Ints
    ) -> Forecast:
        points = [
            np.asarray(self.family.predict(candidate, own, site)).reshape(len(site), -1)[cutoffs]
            for own, site in zip(state["sites"], data.sites, strict=True)
        ]
        return Forecast(np.array(points))

    def parts(self, candidate: Candidate, folds: FleetFolds) -> list[Part]:
        by_site = len(folds.sites) > 1 or self.family.shares_work(candidate)
        return folds.by_site() if by_site else folds.by_fold()

    def validate(
        self, candidate: Candidate, data: FleetData, folds: FleetFolds, part: Part
    ) -> tuple[Forecast, Floats]:
        (site,) = part.sites
        own = folds.of_site(site, part.folds)
        result = self.family.cross_validate(candidate, data.sites[site], own)
        held = data.cutoffs[folds.span_of(part)]
        return Forecast(result.out_of_fold.take(held, axis=0)[None]), result.training_mae[None]

    def history(self, candidate: Candidate, state: State, data: FleetData) -> int:
        pairs = zip(state["sites"], data.sites, strict=True)
        return max(self.family.history(candidate, own, site) for own, site in pairs)

    def model_memory(self, candidate: Candidate, state: State, data: FleetData) -> int | None:
        pairs = zip(state["sites"], data.sites, strict=True)
        stated = [self.family.model_memory(candidate, own, site) for own, site in pairs]
        return None if None in stated else max(filter(None, stated), default=1)

    def check_memory(self, candidate: Candidate, data: FleetData) -> None:
        for site in data.sites:
            self.family.check_memory(candidate, site)

    def cost(self, candidate: Candidate, data: FleetData) -> float:
        return len(data.sites) * self.family.cost(candidate, data.sites[0])

    def separates_horizons(self, candidate: Candidate) -> bool:
        return True

    def recurrent_weights(self, candidate: Candidate, state: State) -> Floats | None:
        return self.family.recurrent_weights(candidate, state["sites"][0])

    def source_modules(self) -> set[str]:
        return self.family.source_modules()


def for_fleets(family: Searchable) -> FleetFamily:
    if isinstance(family, FleetFamily):
        return family
    assert isinstance(family, Family)
    return SiteBySite(family)
