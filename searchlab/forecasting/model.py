"""A fitted model in scaled units: an ensemble, and all that turns its points into quantiles."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from searchlab.arrays import Floats, Ints
from searchlab.evaluation.dataset import Dataset
from searchlab.evaluation.fleet_data import FleetData, Forecast
from searchlab.evaluation.folds import usable_origins
from searchlab.evaluation.validation import FleetFolds, HeldOut
from searchlab.forecasting import adaptation, staleness
from searchlab.forecasting.ensemble import Ensemble, has_second_stage
from searchlab.forecasting.intervals import ERROR_WINDOWS, Intervals
from searchlab.forecasting.recent import RecentForecasts
from searchlab.forecasting.second_stage import ERROR_DAYS, SecondStage
from searchlab.models.fleet_family import FleetFamily
from searchlab.space import Candidate


@dataclass(frozen=True, eq=False, kw_only=True)
class Model:
    """Its quantiles come from the second stage if it has one, or else from its members if they
    give their own, or else from `intervals`."""

    ensemble: Ensemble
    second_stage: SecondStage | None = None
    intervals: Sequence[Intervals] = ()
    recent: RecentForecasts | None = None
    gap_variances: Floats | None = None
    memory: int | None = None
    """The steps of history that its point forecast depends on; None if no limit is known."""

    @classmethod
    def trained(
        cls,
        family: FleetFamily,
        candidates: Sequence[Candidate],
        out_of_fold: Sequence[HeldOut | None],
        data: FleetData,
        folds: FleetFolds,
        bounds: Floats,
    ) -> tuple["Model", Floats]:
        """The model fitted on all of `data`, and its out-of-fold points at `data.origins`."""
        rows = np.array([usable_origins(site) for site in data.sites])
        ensemble, held = Ensemble.trained(
            family, candidates, out_of_fold, data, folds, rows, bounds
        )
        second_stage, intervals, points = None, [], held.point
        memory = None if data.sites[0].published else ensemble.memory(data)
        if has_second_stage(family, data):
            second_stage = SecondStage.trained(held, data, rows)
            if memory and data.sites[0].withheld is None:
                memory += _second_stage_reach(data)
        elif held.quantiles is None or len(ensemble.members) > 1:
            pairs = zip(held.point, data.sites, strict=True)
            intervals = [Intervals.calibrated(data.levels, p, data.origins, s) for p, s in pairs]
        model = cls(
            ensemble=ensemble,
            second_stage=second_stage,
            intervals=intervals,
            recent=RecentForecasts.of(points, data, error_reach(data)),
            gap_variances=staleness.gap_variances(lambda d: ensemble.points(d, d.origins), data),
            memory=memory,
        )
        return model, points

    def predict(self, data: FleetData, origins: Ints, first_wanted: int) -> Forecast:
        """The origins before `first_wanted` are there for their errors; see `origins_read`."""
        forecast = self.ensemble.predict(data, origins)
        if self.recent:
            forecast = self.recent.replacing(forecast, data, origins, until=first_wanted)
        if self.second_stage:
            forecast = self.second_stage.refined(forecast, data, origins)
        return forecast

    def quantiles(self, forecast: Forecast, origins: Ints, data: FleetData, site: int) -> Floats:
        """One site's final quantiles, from what `predict` gave."""
        own = data.sites[site]
        if self.intervals:
            quantiles = self.intervals[site].around(forecast.point[site], origins, own)
        else:
            assert forecast.quantiles is not None
            quantiles = forecast.quantiles[site]
        bounds = self.ensemble.bounds[site]
        return finished(quantiles, data.levels, origins, own, self.gap_variances, bounds)


def finished(
    quantiles: Floats,
    levels: tuple[float, ...],
    origins: Ints,
    site: Dataset,
    gap_variances: Floats | None,
    bounds: Floats,
) -> Floats:
    """Quantiles widened for old inputs, then adapted to their recent coverage."""
    if gap_variances is not None:
        quantiles = staleness.widened(quantiles, levels, origins, site, gap_variances)
    if site.withheld is None:
        quantiles = adaptation.adapted(quantiles, levels, origins, site, bounds)
    return np.clip(quantiles, *bounds)


def origins_read(data: FleetData, wanted: Ints) -> Ints:
    """The wanted origins, and the earlier ones whose errors their forecasts read."""
    first = wanted[0] - error_reach(data) * (data.sites[0].withheld is None)
    return data.origins[(data.origins >= first) & (data.origins <= wanted[-1])]


def error_reach(data: FleetData) -> int:
    """How many steps back lie the earliest forecasts whose errors a forecast's quantiles read."""
    reach = _second_stage_reach(data) if data.has_weather else 0
    return (
        adaptation.window(data.sites[0]) + max(reach, max(ERROR_WINDOWS)) + 2 * max(data.horizons)
    )


def _second_stage_reach(data: FleetData) -> int:
    return max(ERROR_DAYS) * data.sites[0].day + max(data.horizons)
