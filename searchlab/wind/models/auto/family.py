"""`auto`: linear models with reservoirs, trees and networks, in one space and one blend."""

from dataclasses import replace
from typing import Self

from searchlab.space import Candidate, Choice, Parameter, Space
from searchlab.support.arrays import Floats, Ints, Mask
from searchlab.wind.evaluation.dataset import AHEAD_HOURS
from searchlab.wind.evaluation.fleet_data import FleetData, Forecast
from searchlab.wind.evaluation.validation import FleetFolds, Part
from searchlab.wind.models.auto.guesses import FROM_HISTORY, FROM_NEIGHBOURS, FROM_WEATHER
from searchlab.wind.models.auto.linear import LinearReadout
from searchlab.wind.models.family import SearchDefaults, State
from searchlab.wind.models.fleet_family import FleetFamily, SiteBySite, usable_inputs
from searchlab.wind.models.pooled.family import pooled_inputs
from searchlab.wind.models.pooled.lightgbm import LightGbm
from searchlab.wind.models.pooled.quantile_net import QuantileNet

LEARNERS: dict[str, FleetFamily] = {
    family.name: family for family in (SiteBySite(LinearReadout()), LightGbm(), QuantileNet())
}


def _space() -> Space:
    parameters: dict[str, Parameter] = {"learner": Choice(tuple(LEARNERS))}
    for learner in LEARNERS.values():
        for name, parameter in learner.space.parameters.items():
            users = [key for key, each in LEARNERS.items() if name in each.space.parameters]
            parameters[name] = replace(parameter, when={"learner": users, **parameter.when})
    return Space(parameters)


class Auto(FleetFamily):
    name = "auto"
    description = "A blend of regressions, reservoirs, trees and networks, chosen to suit the data"
    space = _space()
    wants_second_stage = True
    interpolates_horizons = True
    weather_margin = AHEAD_HOURS
    defaults = SearchDefaults(population=6, generations=14, fitness="mae", shortlist=128)
    grid = {name: parameter.grid(1)[-1:] for name, parameter in space.parameters.items()} | {
        "learner": ("linear",),
        "reservoir": (False, True),
        "random_layer": (False, True),
        "loss": ("absolute", "squared"),
        "penalty": (1e-4, 1e-3, 1e-2, 1e-1),
        "predict_change": (False, True),
    }
    starting_points = FROM_HISTORY

    def adapted(self, data: FleetData) -> Self:
        own = self.with_parameters(usable_inputs(data) | pooled_inputs(data))
        if data.has_weather:
            # The linear learner needs a fit for each site and horizon, and adds nothing to the
            # second stage, which is partly linear itself.
            learners = Choice((QuantileNet.name, LightGbm.name), also=(LinearReadout.name,))
            own = own.with_parameters({"learner": learners})
            squared = {"loss": "squared"} if data.wants_mean else {}
            own.starting_points = [{**guess, **squared} for guess in FROM_WEATHER]
            own.defaults = replace(self.defaults, generations=4)
        elif len(data.sites) > 1:
            own.starting_points = FROM_NEIGHBOURS
            own.defaults = replace(self.defaults, generations=5)
        return own

    def fit(self, candidate: Candidate, data: FleetData, rows: Mask) -> State:
        return _learner(candidate).fit(candidate, data, rows)

    def predict(
        self, candidate: Candidate, state: State, data: FleetData, cutoffs: Ints
    ) -> Forecast:
        return _learner(candidate).predict(candidate, state, data, cutoffs)

    def parts(self, candidate: Candidate, folds: FleetFolds) -> list[Part]:
        return _learner(candidate).parts(candidate, folds)

    def validate(
        self, candidate: Candidate, data: FleetData, folds: FleetFolds, part: Part
    ) -> tuple[Forecast, Floats]:
        return _learner(candidate).validate(candidate, data, folds, part)

    def history(self, candidate: Candidate, state: State, data: FleetData) -> int:
        return _learner(candidate).history(candidate, state, data)

    def model_memory(self, candidate: Candidate, state: State, data: FleetData) -> int | None:
        return _learner(candidate).model_memory(candidate, state, data)

    def check_memory(self, candidate: Candidate, data: FleetData) -> None:
        _learner(candidate).check_memory(candidate, data)

    def cost(self, candidate: Candidate, data: FleetData) -> float:
        return _learner(candidate).cost(candidate, data)

    def separates_horizons(self, candidate: Candidate) -> bool:
        return _learner(candidate).separates_horizons(candidate)

    def recurrent_weights(self, candidate: Candidate, state: State) -> Floats | None:
        return _learner(candidate).recurrent_weights(candidate, state)


def _learner(candidate: Candidate) -> FleetFamily:
    return LEARNERS[candidate.params["learner"]]
