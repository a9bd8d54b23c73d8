"""Which inputs a model relies on, by permuting each on held-out folds."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from searchlab.space import Candidate
from searchlab.support.arrays import Floats
from searchlab.wind.evaluation.dataset import Dataset
from searchlab.wind.evaluation.weather_table import OF_OLDER_RUNS
from searchlab.wind.forecasting.training.training_data import Training
from searchlab.wind.models.fleet_family import FleetFamily

FOLDS = 2
"""Folds from different seasons. Each costs a fit, and a forecast for every input."""


def reliance(family: FleetFamily, candidate: Candidate, training: Training) -> dict[str, float]:
    """By how many per cent the held-out MAE rises without each input; empty if there is but one."""
    data, folds = training.data, training.folds
    permutations = dict(_permutations(training))
    parts = [part for part in folds.by_fold() if folds.workable[:, part.folds[0]].all()][:FOLDS]
    if len(permutations) < 2 or not parts:
        return {}
    errors = np.zeros(1 + len(permutations))
    for part in parts:
        state = family.fit(candidate, data, folds.training_rows(*part.folds))
        span = folds.span_of(part)
        for place, change in enumerate([lambda site: site, *permutations.values()]):
            forecast = family.predict(candidate, state, data.map(change), data.cutoffs[span])
            errors[place] += np.nansum(np.abs(forecast.point - folds.targets[:, span]))
    rises = zip(permutations, (100 * (errors[1:] / errors[0] - 1)).tolist(), strict=True)
    return dict(sorted(rises, key=lambda pair: -pair[1]))


def _permutations(training: Training) -> Iterator[tuple[str, Callable[[Dataset], Dataset]]]:
    encoding = training.encoding.first
    if not encoding.weather_only:
        yield "its own history", partial(_shifted, fields=("observed", "values"))
        if len(training.encoding.sites) > 1:
            yield "its neighbours' history", partial(_shifted, fields=("neighbours",))
    inputs = zip(("covariates", "ahead"), encoding.channel_names(training.fleet.first), strict=True)
    for field, channels in inputs:
        # Where there is no older run, its column repeats the newest, so the two move together.
        names = [name.replace(OF_OLDER_RUNS, "") for name in channels]
        for name in dict.fromkeys(names):
            columns = [place for place, own in enumerate(names) if own == name]
            yield name, partial(_shifted, fields=(field,), columns=columns)


def _shifted(site: Dataset, fields: tuple[str, ...], columns: list[int] | None = None) -> Dataset:
    """Moves the values by whole days, a third of the series.

    A shuffle would also destroy their smoothness and daily cycle, and so overstate the reliance.
    """
    changed: dict[str, Floats] = {}
    for name in fields:
        values = getattr(site, name)
        moved = np.roll(
            values, len(values) // (3 * site.day) * site.day or len(values) // 3, axis=0
        )
        is_moved = True if columns is None else np.isin(np.arange(values.shape[1]), columns)
        changed[name] = np.where(is_moved, moved, values)
    return replace(site, **changed)  # type: ignore[arg-type]
