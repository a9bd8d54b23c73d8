"""The simple forecasts that a model has to beat."""

import numpy as np

from searchlab.space import Candidate, Choice, Params, Space
from searchlab.support.arrays import Floats, Ints, Mask
from searchlab.wind.evaluation.dataset import Dataset, delayed
from searchlab.wind.evaluation.windows import trailing_mean
from searchlab.wind.models.family import Family, SearchDefaults, State


class Reference(Family):
    takes_covariates = False
    defaults = SearchDefaults(searcher="ga")
    usual: Params = {}
    """Its parameters when it stands beside another model."""

    def fit(self, candidate: Candidate, data: Dataset, rows: Mask) -> State:
        return {}

    def at_cutoffs(self, state: State, data: Dataset, cutoffs: Ints) -> Floats:
        """Its forecasts with the usual parameters."""
        return self.predict(Candidate(self.usual), state, data)[cutoffs]

    def cost(self, candidate: Candidate, data: Dataset) -> float:
        return 0.01

    def history(self, candidate: Candidate, state: State, data: Dataset) -> int:
        return 1

    def model_memory(self, candidate: Candidate, state: State, data: Dataset) -> int:
        return self.history(candidate, state, data)


class Persistence(Reference):
    name = "persistence"
    description = "The newest observation"

    def predict(self, candidate: Candidate, state: State, data: Dataset) -> Floats:
        return np.tile(data.values[:, None], len(data.horizons))


class SeasonalPersistence(Reference):
    name = "seasonal-persistence"
    description = "The newest observation at the target's time of day"

    def predict(self, candidate: Candidate, state: State, data: Dataset) -> Floats:
        return np.column_stack([delayed(data.values, -h % data.day) for h in data.horizons])

    def history(self, candidate: Candidate, state: State, data: Dataset) -> int:
        return data.day


class MovingAverage(Reference):
    name = "moving-average"
    description = "The mean of the newest observations"
    space = Space({"window": Choice((2, 3, 6, 12, 24, 48, 168))})
    usual = {"window": 24}

    def predict(self, candidate: Candidate, state: State, data: Dataset) -> Floats:
        mean = trailing_mean(data.values, candidate.params["window"])
        return np.tile(mean[:, None], len(data.horizons))

    def history(self, candidate: Candidate, state: State, data: Dataset) -> int:
        return candidate.params["window"]


class Climatology(Reference):
    name = "climatology"
    description = "The training mean, overall or for the target's time of day"
    space = Space({"by_time_of_day": Choice((True, False))})
    usual = {"by_time_of_day": True}

    def fit(self, candidate: Candidate, data: Dataset, rows: Mask) -> State:
        period = data.day if candidate.params["by_time_of_day"] else 1
        slots, values = (data.first_step + np.flatnonzero(rows)) % period, data.values[rows]
        counts = np.bincount(slots, minlength=period)
        means = np.bincount(slots, values, period) / np.maximum(counts, 1)
        return {"means": np.where(counts > 0, means, values.mean())}

    def predict(self, candidate: Candidate, state: State, data: Dataset) -> Floats:
        steps = data.first_step + np.arange(len(data))[:, None] + data.horizons
        return state["means"][steps % len(state["means"])]


class Nielsen(Reference):
    name = "nielsen"
    description = "Persistence drawn towards the mean by the autocorrelation (Nielsen 1998)"

    def fit(self, candidate: Candidate, data: Dataset, rows: Mask) -> State:
        mean = float(data.values[rows].mean())
        now, later = data.values[rows, None] - mean, data.targets[rows] - mean
        spread = (now**2 * ~np.isnan(later)).sum(axis=0)
        return {"mean": mean, "memory": np.nansum(now * later, axis=0) / np.maximum(spread, 1e-300)}

    def predict(self, candidate: Candidate, state: State, data: Dataset) -> Floats:
        return state["mean"] + np.outer(data.values - state["mean"], state["memory"])


REFERENCES = (Persistence(), SeasonalPersistence(), MovingAverage(), Climatology(), Nielsen())
