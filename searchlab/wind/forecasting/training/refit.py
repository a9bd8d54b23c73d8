"""Refitting a model's candidates on new data, without a search.

Cross-validating every member again takes several times as long as fitting it. A weather model
keeps its held-out forecasts, and has never seen the data that came since. So where the new data
continues the old, its own forecasts of that data complete them.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from searchlab.space import Candidate
from searchlab.wind.data.capacity import Capacity, parsed_capacity
from searchlab.wind.data.fleet import Fleet
from searchlab.wind.data.series import steps_in_an_hour
from searchlab.wind.evaluation.fleet_data import FleetEncoding, Forecast
from searchlab.wind.forecasting.fitted_model import FittedModel
from searchlab.wind.forecasting.predictors.ensemble import Ensemble, usable_rows
from searchlab.wind.forecasting.predictors.scaled_model import Model
from searchlab.wind.forecasting.training.training_data import Training

LEAST_KEPT = 0.3
"""The kept forecasts must cover this share of the new data. A model that learnt from less would
make the new one look worse than it is."""
MOST_MISSING = 0.1


def retraining(
    model: FittedModel, fleet: Fleet, until: pd.Timestamp, capacity: Capacity = None
) -> Training:
    """The training data for a refit of `model`: `fleet` as it was known at `until`."""
    known, recipe, own = fleet.observed_by(until), model.recipe, model.encoding.first
    if capacity is not None:
        recipe = replace(recipe, capacity=parsed_capacity(capacity))
    own = replace(
        own,
        target=fleet.first.target,
        unit=fleet.first.unit or own.unit,
        hour=steps_in_an_hour(fleet.step),
    )
    if recipe.learnt_every is None:
        recipe = recipe.spaced_for(model.model.ensemble.family, known, len(known), own)
    return Training.of(known, len(known), own, recipe)


def first_stage(
    model: Model,
    encoding: FleetEncoding,
    candidates: Sequence[Candidate],
    training: Training,
    tell: Callable[[str], None],
) -> tuple[Ensemble, Forecast]:
    """The ensemble fitted on `training`, and its held-out forecasts at the learnt cutoffs."""
    data, bounds = training.data, training.encoding.scaled_bounds
    if held_out := _continued(model, encoding, training):
        ensemble = model.ensemble.fitted(data, bounds, tell)
        return ensemble, ensemble.bounded(held_out)
    family, unknown = model.ensemble.family, [None] * len(candidates)
    return Ensemble.trained(family, candidates, unknown, data, training.folds, bounds, tell)


def _continued(model: Model, encoding: FleetEncoding, training: Training) -> Forecast | None:
    """The old model's held-out forecasts, completed over the new data. None unless `training`
    continues the data that `model` learnt, at the same sites."""
    stage, kept, sites = model.second_stage, model.held_out, training.encoding.sites
    if not (stage and kept and kept.is_whole) or list(sites) != list(encoding.sites):
        return None
    data = training.recipe.applied(encoding.encode(training.fleet, training.rows))
    if not (forecast := kept.at_cutoffs(data)):
        return None
    is_usable = usable_rows(training.data)[:, data.cutoffs]
    is_kept = ~np.isnan(forecast.point[..., 0])
    is_new = data.sites[0].first_step + data.cutoffs > kept.steps[-1]
    if (
        is_kept[is_usable].mean() < LEAST_KEPT
        or (~is_kept & ~is_new)[is_usable].mean() > MOST_MISSING
    ):
        return None
    if is_new.any():
        later = model.ensemble.predict(data, data.cutoffs[is_new])
        forecast.point[:, is_new] = later.point
        if forecast.quantiles is not None:
            forecast.quantiles[:, is_new] = later.quantiles
    return _rescaled(forecast, encoding, training.encoding)


def _rescaled(forecast: Forecast, before: FleetEncoding, now: FleetEncoding) -> Forecast:
    scales = [(own.scale, now.sites[name].scale) for name, own in before.sites.items()]
    return Forecast(
        *(
            np.array([new.apply(old.undo(v)) for (old, new), v in zip(scales, values, strict=True)])
            for values in (forecast.point, forecast.quantiles)
            if values is not None
        )
    )
