"""Replacing a model in operation by a refitted one, if that does as well on recent days."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from searchlab.progress import Progress
from searchlab.support.arrays import Ints
from searchlab.support.wording import listed, number
from searchlab.wind.data.capacity import Capacity
from searchlab.wind.data.fleet import Fleet
from searchlab.wind.evaluation.dataset import futures
from searchlab.wind.evaluation.encoding import Encoding
from searchlab.wind.evaluation.validation import mean_of_known, thinned
from searchlab.wind.forecasting.checks import source
from searchlab.wind.forecasting.forecaster import Forecaster
from searchlab.wind.forecasting.steps.known import Known
from searchlab.wind.forecasting.steps.predicting import predict
from searchlab.wind.forecasting.steps.reading import with_the_models_sites
from searchlab.wind.forecasting.training.refit import retraining
from searchlab.wind.notices import Notice

LONGEST_TRIAL = pd.Timedelta(days=7)
"""The newest half of the data that the old model has not learnt is kept back, up to this much."""
MOST_TRIAL_CUTOFFS = 200


class Replacement(NamedTuple):
    model: Forecaster | None
    """None if the old one stays."""
    reason: str
    notes: list[Notice]
    was_judged: bool = False
    """Whether the two models were compared."""


def tried_replacement(
    old: Forecaster, fleet: Fleet, cutoff: pd.Timestamp, capacity: Capacity = None
) -> Replacement:
    """Refits on all but the last days before `cutoff`, and tries both models on those days."""
    old, end = old.serving(fleet), old.trained_until(fleet)
    trial = LONGEST_TRIAL if end is None else min(LONGEST_TRIAL, (cutoff - end) / 2)
    until = fleet.row_at(min(cutoff - trial, cutoff))
    training = retraining(old, fleet, until, capacity)
    if end is not None and training.fleet.index[-1] <= end:
        return Replacement(None, "there were no new measurements to learn from", [])
    if lost := [name for name in _judged(old) if name not in training.encoding.sites]:
        return Replacement(None, f"a new model could not learn {listed(lost, 10)}", [])
    new, notes = old.refitted(training, Progress()), source.of_training(old, training)
    cutoffs = thinned(np.arange(*fleet.index.searchsorted([until, cutoff])), MOST_TRIAL_CUTOFFS)
    rows = int(fleet.index.searchsorted(cutoff)) + 1
    before, after = (_error(each, old, fleet, cutoffs, rows) for each in (old, new))
    if np.isnan(before):
        return Replacement(None, "nothing recent was observed to try a new model on", notes)
    days = f"{(cutoff - until) / pd.Timedelta(days=1):.2g} days"
    reason = (
        f"over {days}, the new model's MAE was {number(after)} and the old one's {number(before)}"
    )
    pairs = ((own, new.encoding.sites[name]) for name, own in _judged(old).items())
    if capacity is not None and any(was.capacity != now.capacity for was, now in pairs):
        return Replacement(new, "the job states another capacity", notes, was_judged=True)
    if len(_judged(old)) < len(old.encoding.sites):
        return Replacement(new, f"a site has retired; {reason}", notes, was_judged=True)
    return Replacement(new if after <= before else None, reason, notes, was_judged=True)


def _judged(old: Forecaster) -> dict[str, Encoding]:
    """The sites that the old model learnt, and that have not retired."""
    return {name: own for name, own in old.encoding.sites.items() if name in old.served.sites}


def _error(model: Forecaster, old: Forecaster, fleet: Fleet, cutoffs: Ints, rows: int) -> float:
    """The MAE for the whole farms that the old model knows, on what the first `rows` show."""
    own, olds = (with_the_models_sites(fleet, each, list(fleet.sites)) for each in (model, old))
    made, known = predict(model, Known(own, cutoffs)).values, old.prepared(olds)
    errors = []
    for name, encoding in _judged(old).items():
        targets = futures(known.sites[name].values.to_numpy(float)[:rows], encoding.horizons)
        # A farm that has grown is a larger whole to the new model.
        size = (encoding.capacity or 1.0) / (model.encoding.sites[name].capacity or 1.0)
        errors.append(np.abs(targets[cutoffs] - size * made[name][..., 0]).ravel())
    return float(mean_of_known(np.concatenate(errors), axis=0))
