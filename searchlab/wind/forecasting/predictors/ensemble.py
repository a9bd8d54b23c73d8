"""Fitted candidates and their shares: the part of a model that gives point forecasts."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from searchlab.space import Candidate
from searchlab.support.arrays import Floats, Ints, Mask
from searchlab.wind.evaluation.fleet_data import FleetData, Forecast
from searchlab.wind.evaluation.folds import usable_cutoffs
from searchlab.wind.evaluation.validation import (
    FleetFolds,
    HeldOut,
    Validated,
    joined_held_out,
    thinned,
)
from searchlab.wind.forecasting.predictors.blending import blend_shares, blended
from searchlab.wind.forecasting.predictors.history_length import measured_memory
from searchlab.wind.models.family import State
from searchlab.wind.models.fleet_family import FleetFamily

SHARED_PICKS = 6
"""Fewer than a horizon gets by itself, because a backtest fits each pick again at every refit."""
BLENDED_CASES = 200_000


@dataclass(frozen=True, eq=False)
class Member:
    candidate: Candidate
    state: State
    shares: Floats
    """Its weight in the blend, by horizon."""


@dataclass(frozen=True, eq=False)
class Ensemble:
    family: FleetFamily
    members: tuple[Member, ...]
    bounds: Floats
    """The lowest and highest forecast, a row a site."""

    @classmethod
    def trained(
        cls,
        family: FleetFamily,
        candidates: Sequence[Candidate],
        out_of_fold: Sequence[HeldOut | None],
        data: FleetData,
        folds: FleetFolds,
        bounds: Floats,
        tell: Callable[[str], None] = lambda text: None,
    ) -> tuple["Ensemble", Forecast]:
        """Blends the candidates and fits them. Returns the blend's out-of-fold forecasts too.
        Those of a candidate are made again where `out_of_fold` has None."""
        held_out = []
        for number, (candidate, own) in enumerate(zip(candidates, out_of_fold, strict=True), 1):
            if own is None:
                tell(f"cross-validating candidate {number} of {len(candidates)}")
            held_out.append(
                _cross_validated(family, candidate, data, folds) if own is None else own
            )
        shares = _shares(held_out, folds.targets, data, has_second_stage(family, data))
        members, parts = [], []
        for candidate, share, forecasts in zip(candidates, shares, held_out, strict=True):
            if share.any():
                members.append(Member(candidate, {}, share))
                quantiles = forecasts[..., 1:] if forecasts.shape[3] > 1 else None
                parts.append((share, Forecast(forecasts[..., 0], quantiles)))  # type: ignore[arg-type]
        ensemble = cls(family, tuple(members), bounds).fitted(data, bounds, tell)
        return ensemble, ensemble.bounded(blended(parts, folds.targets.shape))

    def fitted(self, data: FleetData, bounds: Floats, tell: Callable[[str], None]) -> "Ensemble":
        """The same candidates with the same shares, fitted on `data`."""
        members, rows = [], usable_rows(data)
        for number, member in enumerate(self.members, start=1):
            tell(f"fitting member {number} of {len(self.members)}")
            state = self.family.fit(member.candidate, self._data_of(member, data), rows)
            members.append(replace(member, state=state))
        return Ensemble(self.family, tuple(members), bounds)

    @property
    def limits(self) -> Floats:
        """The bounds, shaped to clip forecasts by site, cutoff and horizon."""
        return self.bounds.T[:, :, None, None]

    @property
    def leader(self) -> Member:
        return max(self.members, key=lambda member: member.shares.sum())

    def predict(self, data: FleetData, cutoffs: Ints) -> Forecast:
        parts = (
            (m.shares, self.family.predict(m.candidate, m.state, self._data_of(m, data), cutoffs))
            for m in self.members
        )
        return self.bounded(blended(parts, (len(data.sites), len(cutoffs), len(data.horizons))))

    def points(self, data: FleetData, cutoffs: Ints) -> Floats:
        return self.predict(data, cutoffs).point

    def history(self, data: FleetData) -> int:
        return max(self.family.history(m.candidate, m.state, data) for m in self.members)

    def stated_memory(self, data: FleetData) -> int | None:
        stated = [self.family.model_memory(m.candidate, m.state, data) for m in self.members]
        return None if None in stated else max(filter(None, stated), default=1)

    def memory(self, data: FleetData) -> int | None:
        """The steps of history that it depends on, as stated or measured; None if unlimited."""
        return self.stated_memory(data) or measured_memory(self.points, data, self.history(data))

    def bounded(self, forecast: Forecast) -> Forecast:
        return Forecast(np.clip(forecast.point, *self.limits), forecast.quantiles)

    def _data_of(self, member: Member, data: FleetData) -> FleetData:
        """The data of one member: where possible, only the horizons at which it has a share."""
        if not self.family.separates_horizons(member.candidate):
            return data
        return data.for_horizons(tuple(np.array(data.horizons)[member.shares > 0].tolist()))


def usable_rows(data: FleetData) -> Mask:
    return np.array([usable_cutoffs(site) for site in data.sites])


def has_second_stage(family: FleetFamily, data: FleetData) -> bool:
    return family.wants_second_stage and data.has_weather


def _cross_validated(
    family: FleetFamily, candidate: Candidate, data: FleetData, folds: FleetFolds
) -> HeldOut:
    results = [
        Validated.of(part, *family.validate(candidate, data, folds, part), folds, None)
        for part in family.parts(candidate, folds)
    ]
    held_out = joined_held_out(results, folds)
    assert held_out is not None
    return held_out


def _shares(
    held_out: Sequence[HeldOut], targets: Floats, data: FleetData, same_for_all: bool
) -> Floats:
    """The blend's weights, by candidate and horizon.

    Before a second stage, which tells the horizons apart itself, all horizons get the same blend.
    """
    count, power = len(data.horizons), 2 if data.wants_mean else 1
    width = 1 if same_for_all else count
    wanted = targets.reshape(-1, width)
    rows = thinned(np.flatnonzero(~np.isnan(wanted).all(axis=1)), BLENDED_CASES)
    points = [each[..., 0].reshape(-1, width)[rows] for each in held_out]
    if same_for_all:
        return np.tile(blend_shares(points, wanted[rows], SHARED_PICKS, power), count)
    return blend_shares(points, wanted[rows], power=power)
