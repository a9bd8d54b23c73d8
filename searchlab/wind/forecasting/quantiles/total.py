"""The sum of a fleet's sites, with quantiles of its own.

The sites' errors are correlated, so their quantiles do not add. The total is treated as one more
series whose point forecast is given.
"""

from dataclasses import dataclass

import numpy as np

from searchlab.exceptions import InputError
from searchlab.support.arrays import Floats, Ints
from searchlab.wind.evaluation.dataset import Dataset
from searchlab.wind.evaluation.encoding import Scale
from searchlab.wind.evaluation.fleet_data import FleetData, FleetEncoding
from searchlab.wind.evaluation.folds import FEWEST_TRAINING_ROWS
from searchlab.wind.evaluation.windows import last_known
from searchlab.wind.forecasting.predictors.scaled_model import finished
from searchlab.wind.forecasting.quantiles.intervals import Intervals

LEAST_SHARE = 0.7
"""Where sites with this share of the fleet's output are known, the rest is estimated from them."""


@dataclass(frozen=True, eq=False)
class Total:
    scale: Scale
    intervals: Intervals

    @classmethod
    def calibrated(cls, out_of_fold: Floats, data: FleetData, encoding: FleetEncoding) -> "Total":
        """Fits the total's quantiles to the sites' scaled out-of-fold forecasts."""
        sites = [own.scale for own in encoding.sites.values()]
        scale = Scale(*np.sum([(s.low, s.span, s.mean) for s in sites], axis=0).tolist())
        series, points = _as_site(data, encoding, scale), scale.apply(_sum(out_of_fold, encoding))
        if (~np.isnan(series.targets[data.cutoffs] - points)).sum(
            axis=0
        ).min() < FEWEST_TRAINING_ROWS:
            raise InputError(
                "--total needs a period in which most sites were observed together, to learn how "
                "their errors add up. Choose one with --start and --end, or leave --total out."
            )
        # With weather, the cutoffs between two runs repeat one another.
        is_sparse = data.has_weather
        return cls(
            scale,
            Intervals.calibrated(data.levels, points, data.cutoffs, series, is_pooled=is_sparse),
        )

    def quantiles(
        self, points: Floats, cutoffs: Ints, data: FleetData, encoding: FleetEncoding
    ) -> Floats:
        """The total's quantiles in the data's unit, around the sum of the scaled `points`."""
        series = _as_site(data, encoding, self.scale)
        around = self.intervals.around(self.scale.apply(_sum(points, encoding)), cutoffs, series)
        bounds = self.scale.apply(np.sum([own.bounds for own in encoding.sites.values()], axis=0))
        return self.scale.undo(finished(around, data.levels, cutoffs, series, None, bounds))

    @staticmethod
    def widened_for_silence(
        quantiles: Floats, least: Floats, cutoffs: Ints, data: FleetData
    ) -> Floats:
        """At least that wide while a site is silent, which the total's own errors cannot show."""
        is_silent = np.any([np.isnan(site.observed[cutoffs]) for site in data.sites], axis=0)
        is_silent &= data.sites[0].withheld is None
        factor = least / np.maximum(quantiles[..., -1] - quantiles[..., 0], 1e-12)
        median = quantiles[..., [data.levels.index(0.5)]]
        wider = median + np.maximum(factor, 1)[..., None] * (quantiles - median)
        return np.where(is_silent[:, None, None], wider, quantiles)


def _sum(scaled: Floats, encoding: FleetEncoding) -> Floats:
    """Over the first axis, the sites, in the data's unit. NaN where too few are known."""
    lows, spans, means = np.array([(*vars(e.scale).values(),) for e in encoding.sites.values()]).T
    sizes, known = means - lows, ~np.isnan(scaled)
    share = np.tensordot(sizes / sizes.sum(), known, axes=1)
    above_lows = np.tensordot(spans, np.nan_to_num(scaled), axes=1)
    return np.asarray(lows.sum() + above_lows / np.where(share >= LEAST_SHARE, share, np.nan))


def _as_site(data: FleetData, encoding: FleetEncoding, scale: Scale) -> Dataset:
    first, nothing = data.sites[0], np.empty((len(data), 0))
    measured = scale.apply(_sum(np.array([site.measured for site in data.sites]), encoding))
    is_live = first.withheld is None
    observed = measured if is_live else np.full(len(data), np.nan)
    return Dataset(
        observed=observed,
        withheld=None if is_live else measured,
        values=last_known(observed)[0],
        covariates=nothing,
        ahead=nothing,
        horizons=first.horizons,
        first_step=first.first_step,
        steps_per_day=first.steps_per_day,
        hour=first.hour,
        learnt=first.learnt,
    )
