"""What the pooled families share: everything but the learner."""

from abc import abstractmethod
from collections.abc import Callable
from typing import Self

import numpy as np

from searchlab.space import Candidate, Choice, Integer, Parameter, Params
from searchlab.support.arrays import Floats, Ints, Mask
from searchlab.wind.evaluation.dataset import AHEAD_HOURS
from searchlab.wind.evaluation.fleet_data import FleetData, Forecast
from searchlab.wind.evaluation.folds import WASHOUT
from searchlab.wind.evaluation.neighbours import FADING_STEPS
from searchlab.wind.models.family import SearchDefaults, State
from searchlab.wind.models.fleet_family import NEVER, FleetFamily, usable_inputs
from searchlab.wind.models.pooled.cases import MOST_CASES, every_case, training_cases
from searchlab.wind.models.pooled.inputs import MEAN_DAYS, SiteInputs, Table

SILENT_SHARE = 0.2
"""With weather, this share of the training cases hide their history, to prepare for outages."""


class PooledFamily(FleetFamily):
    wants_second_stage = True
    weather_margin = AHEAD_HOURS
    defaults = SearchDefaults(population=6, generations=3, fitness="mae")

    @abstractmethod
    def learn(self, params: Params, table: Table, targets: Floats, data: FleetData) -> State: ...

    @abstractmethod
    def predictor(self, state: State, site: int, data: FleetData) -> Callable[[Table], Floats]:
        """A function that gives each case's point forecast, and then any quantiles, as columns."""

    @abstractmethod
    def seconds_a_case(self, params: Params) -> float:
        """A guess at the time of one fit, for each case."""

    def adapted(self, data: FleetData) -> Self:
        return self.with_parameters(usable_inputs(data) | pooled_inputs(data))

    def fit(self, candidate: Candidate, data: FleetData, rows: Mask) -> State:
        params, tables, targets = candidate.params, [], []
        for cases in training_cases(data, rows):
            inputs = SiteInputs(params, data, cases.site)
            lottery = np.random.default_rng(cases.site).random(len(cases.rows))
            hidden = np.flatnonzero(lottery < SILENT_SHARE * data.has_weather)
            tables.append(inputs.table(cases, hidden))
            targets.append(cases.of(data.sites[cases.site].targets) - inputs.baseline(cases))
        return self.learn(params, np.vstack(tables), np.concatenate(targets), data)

    def predict(
        self, candidate: Candidate, state: State, data: FleetData, cutoffs: Ints
    ) -> Forecast:
        outputs = []
        for site in range(len(data.sites)):
            inputs = SiteInputs(candidate.params, data, site)
            predictor = self.predictor(state, site, data)
            for cases in every_case(data, site, cutoffs):
                outputs.append(predictor(inputs.table(cases)) + inputs.baseline(cases)[:, None])
        shape = len(data.sites), len(cutoffs), len(data.horizons), outputs[0].shape[1]
        whole = np.vstack(outputs).reshape(shape)
        return Forecast(whole[..., 0], whole[..., 1:] if shape[3] > 1 else None)

    def history(self, candidate: Candidate, state: State, data: FleetData) -> int:
        return WASHOUT if candidate.params["history"] else 1

    def model_memory(self, candidate: Candidate, state: State, data: FleetData) -> int:
        if not candidate.params["history"]:
            return 2 * candidate.params["weather_window"] * data.sites[0].hour
        return (max(MEAN_DAYS) + 2) * data.sites[0].day + 8 * FADING_STEPS

    def cost(self, candidate: Candidate, data: FleetData) -> float:
        cases = len(data.sites) * len(data.cutoffs) * len(data.horizons)
        folds = self.usual_folds(data.has_weather)
        return folds * min(cases, MOST_CASES) * self.seconds_a_case(candidate.params) + 1e-5 * cases


def pooled_inputs(data: FleetData) -> dict[str, Parameter]:
    """The choices of input that make sense for `data`."""
    if not data.has_weather:
        return {
            "history": Choice((True,), also=(False,)),
            "baseline": Choice(("usual", "last"), also=("none",)),
            "weather_window": Choice((1,)),
            "trees_by_site": NEVER,
            "neighbour_directions": NEVER,
        }
    narrowed: dict[str, Parameter] = {"baseline": Choice(("none",), also=("usual", "last"))}
    # Larger models gain little here, and every refit would pay for them again.
    narrowed |= {"epochs": Integer(4, 10), "units": Integer(24, 64, log=True)}
    narrowed |= {"trees": Integer(50, 100, log=True), "leaves": Integer(6, 24, log=True)}
    # The second stage makes more of the history, so here it serves only to bring the covariates.
    if data.sites[0].withheld is not None or not data.sites[0].covariates.shape[1]:
        narrowed["history"] = NEVER
    if len(data.sites) == 1:
        narrowed |= {"neighbour_directions": NEVER, "trees_by_site": NEVER}
    return narrowed
