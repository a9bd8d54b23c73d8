"""The model for horizons that no weather run covers."""

from dataclasses import replace

import numpy as np

from searchlab.evaluation.dataset import Dataset
from searchlab.evaluation.fleet_data import FleetData
from searchlab.evaluation.validation import FleetFolds
from searchlab.forecasting.model import Model
from searchlab.forecasting.recipe import Training
from searchlab.models.auto.family import LEARNERS
from searchlab.models.auto.guesses import PLAIN_LINEAR

FAMILY = LEARNERS["linear"]
CHEAP = {"loss": "squared", "neighbours": 0, "covariates": False, "daily_interactions": False}
FOLDS = 3


def without_weather(data: FleetData) -> FleetData:
    def stripped(site: Dataset) -> Dataset:
        nothing = np.empty((len(site), 0))
        return replace(site, ahead=nothing, ahead_levels=(), ahead_rows=None, ahead_covered=None)

    return data.map(stripped)


def fallback_model(training: Training) -> Model:
    """A plain regression on the history and the time of day. It is not searched."""
    data = without_weather(training.data)
    candidate = FAMILY.space.completed({**PLAIN_LINEAR, **CHEAP})
    folds = FleetFolds(data, FOLDS, "blocked")
    if not folds.workable.any(axis=1).all():
        folds = FleetFolds(data, training.recipe.folds, training.recipe.fold_scheme)
    bounds = training.encoding.scaled_bounds
    return Model.trained(FAMILY, [candidate], [None], data, folds, bounds)[0]
