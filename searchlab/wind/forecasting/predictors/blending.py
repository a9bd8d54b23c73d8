"""Combining candidates by their out-of-fold forecasts alone."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from searchlab.support.arrays import Floats
from searchlab.wind.evaluation.fleet_data import Forecast

PICKS = 12


def blend_shares(
    out_of_fold: Sequence[NDArray[Any]], targets: Floats, picks: int = PICKS, power: int = 1
) -> Floats:
    """Each candidate's share of each column, by greedy selection with replacement (Caruana 2004).

    A candidate is picked for what it adds to those before it, which favours diverse ones. The
    errors are absolute, or with a `power` of 2, squared.
    """
    shares = np.zeros((len(out_of_fold), targets.shape[1]))
    for column, target in enumerate(targets.T):
        errors = np.array([each[:, column] for each in out_of_fold]) - target.astype(np.float32)
        errors = errors[:, ~np.isnan(errors).any(axis=0)]
        total = np.zeros(errors.shape[1])
        for _ in range(picks):
            best = np.argmin([(np.abs(total + own) ** power).sum() for own in errors])
            total += errors[best]
            shares[best, column] += 1
    return shares / picks


def blended(members: Iterable[tuple[Floats, Forecast]], shape: tuple[int, ...]) -> Forecast:
    """The weighted mean of forecasts, each with its shares by horizon.

    A forecast may hold only the horizons in which it has a share. The quantiles lie around the
    blend as they lay, on average, around those members that have any.
    """
    point, offsets, weight = np.zeros(shape), None, np.zeros(shape[2])
    for shares, forecast in members:
        own = shares > 0 if forecast.point.shape != shape else slice(None)
        point[:, :, own] += shares[own] * forecast.point
        if forecast.quantiles is not None:
            around = shares[:, None] * (forecast.quantiles - forecast.point[..., None])
            offsets = around if offsets is None else offsets + around
            weight += shares
    if offsets is None or not weight.all():
        return Forecast(point)
    return Forecast(point, point[..., None] + offsets / weight[:, None])
