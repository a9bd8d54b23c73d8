"""A fitted model in scaled units: an ensemble, and all that turns its points into quantiles."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from searchlab.support.arrays import Floats, Ints
from searchlab.wind.evaluation.dataset import Dataset
from searchlab.wind.evaluation.fleet_data import FleetData, Forecast
from searchlab.wind.forecasting.predictors.ensemble import Ensemble, has_second_stage, usable_rows
from searchlab.wind.forecasting.predictors.out_of_fold import HeldOutForecasts
from searchlab.wind.forecasting.predictors.second_stage import SecondStage
from searchlab.wind.forecasting.quantiles import adaptation, staleness
from searchlab.wind.forecasting.quantiles.intervals import ERROR_WINDOWS, Intervals


@dataclass(frozen=True, eq=False, kw_only=True)
class Model:
    """An ensemble with all that turns its point forecasts into quantiles.

    Its quantiles come from the second stage if it has one, or else from its members if they give
    their own, or else from `intervals`.
    """

    ensemble: Ensemble
    second_stage: SecondStage | None = None
    intervals: Sequence[Intervals] = ()
    held_out: HeldOutForecasts | None = None
    gap_variances: Floats | None = None
    memory: int | None = None
    """The steps of history that its point forecast depends on; None if no limit is known."""

    @classmethod
    def calibrated(
        cls, ensemble: Ensemble, out_of_fold: Forecast, data: FleetData
    ) -> tuple["Model", Floats]:
        """The model around a fitted ensemble, and the points that it makes of `out_of_fold`."""
        second_stage, intervals, points, gap_variances = None, [], out_of_fold.point, None
        memory = None if data.sites[0].published else ensemble.memory(data)
        if has_second_stage(ensemble.family, data):
            # As they are stored, so that a refit on the same data gives the same model.
            held_out = HeldOutForecasts.of(out_of_fold, data, len(data))
            out_of_fold = held_out.at_cutoffs(data) or out_of_fold
            second_stage = SecondStage.trained(out_of_fold, data, usable_rows(data))
            if memory and data.sites[0].withheld is None:
                memory += second_stage.reach(data)
        elif out_of_fold.quantiles is None or len(ensemble.members) > 1:
            pairs = zip(points, data.sites, strict=True)
            intervals = [Intervals.calibrated(data.levels, p, data.cutoffs, s) for p, s in pairs]
        # A second stage learns by itself what old measurements are worth.
        if not second_stage or ensemble.history(data) > 1:
            gap_variances = staleness.gap_variances(lambda d: ensemble.points(d, d.cutoffs), data)
        model = cls(
            ensemble=ensemble,
            second_stage=second_stage,
            intervals=intervals,
            gap_variances=gap_variances,
            memory=memory,
        )
        if second_stage:
            points = second_stage.refined(out_of_fold, data, data.cutoffs).point
            points = np.where(np.isnan(out_of_fold.point), np.nan, points)
        else:
            held_out = HeldOutForecasts.of(Forecast(points), data, model.error_reach(data))
        return replace(model, held_out=held_out), np.clip(points, *ensemble.limits)

    def cutoffs_read(self, data: FleetData, wanted: Ints, further: int = 0) -> Ints:
        """The wanted cutoffs, and the earlier ones whose errors their forecasts read."""
        if all(np.isnan(site.measured).all() for site in data.sites):
            return wanted
        return data.sites[0].cutoffs_before(wanted, self.error_reach(data) + further)

    def error_reach(self, data: FleetData) -> int:
        """How many steps back lie the earliest forecasts whose errors its quantiles read."""
        site, reach = data.sites[0], self.second_stage.reach(data) if self.second_stage else 0
        reach = max(reach, max(ERROR_WINDOWS) * site.hour)
        return adaptation.window(site) + reach + 2 * max(data.horizons)

    def predict(self, data: FleetData, cutoffs: Ints, first_wanted: int) -> Forecast:
        """The cutoffs before `first_wanted` are there for their errors; see `cutoffs_read`."""
        forecast = self.ensemble.predict(data, cutoffs)
        if self.held_out:
            forecast = self.held_out.replacing(forecast, data, cutoffs, until=first_wanted)
        if self.second_stage:
            forecast = self.second_stage.refined(forecast, data, cutoffs)
        return forecast

    def quantiles(self, forecast: Forecast, cutoffs: Ints, data: FleetData, site: int) -> Floats:
        """One site's final quantiles, from what `predict` gave."""
        own = data.sites[site]
        if self.intervals:
            quantiles = self.intervals[site].around(forecast.point[site], cutoffs, own)
        else:
            assert forecast.quantiles is not None
            quantiles = forecast.quantiles[site]
        bounds = self.ensemble.bounds[site]
        return finished(quantiles, data.levels, cutoffs, own, self.gap_variances, bounds)


def finished(
    quantiles: Floats,
    levels: tuple[float, ...],
    cutoffs: Ints,
    site: Dataset,
    gap_variances: Floats | None,
    bounds: Floats,
) -> Floats:
    """Quantiles widened for old inputs, then adapted to their recent coverage."""
    if gap_variances is not None:
        quantiles = staleness.widened(quantiles, levels, cutoffs, site, gap_variances)
    if site.withheld is None:
        quantiles = adaptation.adapted(quantiles, levels, cutoffs, site, bounds)
    return np.clip(quantiles, *bounds)
