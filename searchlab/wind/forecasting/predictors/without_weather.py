"""The model for horizons that no weather run covers."""

from dataclasses import replace

import numpy as np

from searchlab.wind.evaluation.dataset import Dataset
from searchlab.wind.evaluation.fleet_data import FleetData
from searchlab.wind.evaluation.validation import FleetFolds
from searchlab.wind.forecasting.predictors.ensemble import Ensemble, usable_rows
from searchlab.wind.forecasting.predictors.scaled_model import Model
from searchlab.wind.forecasting.training.training_data import Training
from searchlab.wind.models.auto.family import LEARNERS
from searchlab.wind.models.auto.guesses import PLAIN_LINEAR

FAMILY = LEARNERS["linear"]
CHEAP = {"loss": "squared", "neighbours": 0, "covariates": False, "daily_interactions": False}
FOLDS = 3
RECENT_DAYS = 150
"""It learns from these alone, where they are enough. It is seldom used, so it must be quick."""


def without_weather(data: FleetData) -> FleetData:
    def stripped(site: Dataset) -> Dataset:
        nothing = np.empty((len(site), 0))
        return replace(site, ahead=nothing, ahead_levels=(), ahead_rows=None, ahead_covered=None)

    return data.map(stripped)


def fallback_model(training: Training) -> Model:
    """Fits a plain regression on the history and the time of day. It is not searched."""
    whole, recipe = without_weather(training.data), training.recipe
    data = whole.since(len(whole) - RECENT_DAYS * whole.sites[0].day)
    if usable_rows(data).mean(axis=1).min() < 0.3:
        data = whole
    candidate = FAMILY.space.completed({**PLAIN_LINEAR, **CHEAP})
    folds = FleetFolds(data, FOLDS, "blocked")
    if not folds.workable.any(axis=1).all():
        data, folds = whole, FleetFolds(whole, recipe.folds, recipe.fold_scheme)
    bounds = training.encoding.scaled_bounds
    return Model.calibrated(
        *Ensemble.trained(FAMILY, [candidate], [None], data, folds, bounds), data
    )[0]
