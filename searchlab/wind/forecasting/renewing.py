"""A refit in operation: when it is due, and whether the new model may replace the old."""

import re
from typing import NamedTuple

import numpy as np
import pandas as pd

from searchlab.arrays import Ints
from searchlab.exceptions import InputError
from searchlab.progress import Progress
from searchlab.wind.data.fleet import Fleet
from searchlab.wind.data.options import duration
from searchlab.wind.evaluation.dataset import futures
from searchlab.wind.evaluation.validation import mean_of_known, thinned
from searchlab.wind.forecasting.checks import source
from searchlab.wind.forecasting.forecaster import Forecaster
from searchlab.wind.forecasting.predicting import predicted
from searchlab.wind.forecasting.refitting import retraining
from searchlab.wind.forecasting.timetable import Timetable
from searchlab.wording import listed, number

LONGEST_TRIAL = pd.Timedelta(days=7)
"""The newest half of the data that the old model has not learnt is kept back, up to this much."""
MOST_TRIAL_ORIGINS = 200


class Renewal(NamedTuple):
    model: Forecaster | None
    """None if the old one stays."""
    reason: str
    notes: list[str]


def interval(every: str, option: str) -> pd.DateOffset | pd.Timedelta | None:
    """Such as 7d or 3mo; None for never."""
    if months := re.fullmatch(r"([1-9]\d*)?\s*(mo|months?)", str(every).strip().lower()):
        return pd.DateOffset(months=int(months[1] or 1))
    try:
        return None if every == "never" else duration(str(every), option)
    except InputError:
        raise InputError(
            f"{option} takes a time such as 7d or 1mo, or never; not {every!r}."
        ) from None


def is_due(timetable: Timetable, tried: pd.Timestamp, last_row: pd.Timestamp, every: str) -> bool:
    """`tried` is the last row of the latest refit, or else the end of the first training."""
    wait = interval(every, "--refit-every")
    before, now = timetable.local(pd.DatetimeIndex([tried, last_row]) + timetable.lag)
    return wait is not None and now >= before + wait


def renewed(old: Forecaster, fleet: Fleet, last_row: pd.Timestamp) -> Renewal:
    """Refits on all but the last days before `last_row`, and tries both models on those days."""
    end = old.trained_until(fleet)
    trial = LONGEST_TRIAL if end is None else min(LONGEST_TRIAL, (last_row - end) / 2)
    until = fleet.row_at(min(last_row - trial, last_row))
    training = retraining(old, fleet, until)
    if end is not None and training.fleet.index[-1] <= end:
        return Renewal(None, "there were no new measurements to learn from", [])
    if lost := [name for name in old.encoding.sites if name not in training.encoding.sites]:
        return Renewal(None, f"a new model could not learn {listed(lost, 10)}", [])
    new, notes = old.refitted(training, Progress()), source.of_training(old, training)
    origins = thinned(np.arange(*fleet.index.searchsorted([until, last_row])), MOST_TRIAL_ORIGINS)
    rows = int(fleet.index.searchsorted(last_row)) + 1
    before, after = (_error(each, old, fleet, origins, rows) for each in (old, new))
    if np.isnan(before):
        return Renewal(None, "nothing recent was observed to try a new model on", notes)
    days = f"{(last_row - until) / pd.Timedelta(days=1):.2g} days"
    reason = (
        f"over {days}, the new model's MAE was {number(after)} and the old one's {number(before)}"
    )
    return Renewal(new if after <= before else None, reason, notes)


def _error(model: Forecaster, old: Forecaster, fleet: Fleet, origins: Ints, rows: int) -> float:
    """The MAE for the whole farms that the old model knows, on what the first `rows` show."""
    own, known = model.prepared(fleet), old.prepared(fleet)
    made = predicted(model, model.encoded(own, origins[-1] + 1, origins[0]), origins).values
    errors = []
    for name, encoding in old.encoding.sites.items():
        targets = futures(known.sites[name].values.to_numpy(float)[:rows], encoding.horizons)
        # A farm that has grown is a larger whole to the new model.
        size = (encoding.capacity or 1.0) / (model.encoding.sites[name].capacity or 1.0)
        errors.append(np.abs(targets[origins] - size * made[name][..., 0]).ravel())
    return float(mean_of_known(np.concatenate(errors), axis=0))
