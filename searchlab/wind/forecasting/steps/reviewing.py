"""Step 4 of a forecast: checking its data and its recent errors against what the model learnt.

A forecast either equals that of clean data, or has a notice that names the input and says what was
done, or is refused. Data of another kind is refused earlier, when it is read.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from searchlab.support.arrays import Mask
from searchlab.support.wording import counted, listed
from searchlab.wind.evaluation.fleet_data import FleetData
from searchlab.wind.evaluation.windows import last_known, trailing_sum
from searchlab.wind.forecasting.checks import portfolio, readiness, usual_runs, values
from searchlab.wind.forecasting.checks.finding import Finding
from searchlab.wind.forecasting.fitted_model import FittedModel
from searchlab.wind.forecasting.predictors.history_length import (
    TOLERANCE,
    forgetting_error,
    measured_memory,
)
from searchlab.wind.forecasting.steps.known import Known
from searchlab.wind.forecasting.steps.predicting import Prediction
from searchlab.wind.forecasting.training.training_data import total_lacks
from searchlab.wind.notices import Notice

NEVER_FORGETS = Notice(
    "never_forgets",
    "This model does not forget: its forecast depends on where the history starts, and can drift "
    "far off. Search again to replace it.",
)
RETIRED_DAYS, STOP_HOURS = 7, 12


class Review(NamedTuple):
    """The findings that hold for at least one forecast. Each has a flag for each forecast."""

    origins: pd.DatetimeIndex
    of_model: Sequence[Finding]
    by_site: Mapping[str, Sequence[Finding]]

    def findings(self, sites: Iterable[str] | None = None) -> list[Finding]:
        return [*self.of_model, *self.of_sites(sites)]

    def of_sites(self, sites: Iterable[str] | None = None) -> list[Finding]:
        """The findings about these sites, or all. What several have in common is said once."""
        same: dict[Notice, dict[str, Mask]] = {}
        for name in self.by_site if sites is None else sites:
            for each in self.by_site[name]:
                own = same.setdefault(each.notice, {})
                own[name] = own.get(name, False) | each.cutoffs
        merged = []
        for notice, own in same.items():
            where = f"Site{'s' * (len(own) > 1)} {listed(own, 10)}: " * any(own)
            holds = np.any(list(own.values()), axis=0)
            merged.append(Finding(notice.code, holds, where + notice, tuple(own)))
        return merged

    def dated(self, finding: Finding) -> Notice:
        """A finding's notice, with the number of forecasts for which it held and the first."""
        count, first = int(finding.cutoffs.sum()), self.origins[finding.cutoffs.argmax()]
        refusal = "A live forecast would have been refused. " * finding.refuses
        return finding.notice.prefixed(f"At {counted(count, 'origin')} from {first}: {refusal}")


def review(model: FittedModel, known: Known, prediction: Prediction) -> Review:
    fleet, cutoffs, data = prediction.fleet, known.cutoffs, prediction.data
    memory = model.memory or _tried_memory(model, data)
    delivered = np.zeros((len(data), len(model.encoding.first.horizons)), bool)
    delivered[cutoffs] = model.delivered(fleet, cutoffs)

    def holding(findings: Iterator[Finding]) -> list[Finding]:
        by_forecast = (each._replace(cutoffs=each.cutoffs[cutoffs]) for each in findings)
        return [each for each in by_forecast if each.cutoffs.any()]

    def of_site(name: str) -> Iterator[Finding]:
        if name in prediction.new_sites:
            site, own = prediction.new_sites[name], model.served.sites[name]
            yield from portfolio.of_new_site(site, own, delivered)
        else:
            yield from _of_site(model, known, prediction, name, delivered, memory or 0)
        if name in prediction.vendor:
            yield from portfolio.of_vendor(prediction.vendor[name], cutoffs, delivered)

    return Review(
        model.schedule.origins(fleet.index[cutoffs]),
        holding(_of_model(model, known, data, forgets=memory is not None)),
        {name: holding(of_site(name)) for name in model.served.sites if name not in known.absent},
    )


def _of_site(
    model: FittedModel,
    known: Known,
    prediction: Prediction,
    name: str,
    delivered: Mask,
    memory: int,
) -> Iterator[Finding]:
    cutoffs, data, own = known.cutoffs, prediction.data, model.encoding.sites[name]
    place = list(model.encoding.sites).index(name)
    series, site = prediction.fleet.sites[name], data.sites[place]
    needed, margin = model.model.ensemble.history(data), model.family.weather_margin
    yield from readiness.refusals(series, site, own, cutoffs, delivered, needed, margin)
    # A history that begins where training began is as long as any can be.
    is_whole = model.baseline and site.first_step <= model.baseline.first_step
    yield from readiness.of_history(series, site, own, cutoffs, 0 if is_whole else memory)
    yield from readiness.of_coverage(site, own, cutoffs, delivered, model.schedule.lag // own.step)
    yield from readiness.of_providers(series, own, delivered)
    if (availability := model.availability(prediction.fleet, name)).is_stated:
        yield Finding(
            "above_available",
            trailing_sum(availability.is_exceeded(), site.day // 2 or 1) > 2 * site.hour,
            f"{own.target!r} has lately been above what was stated to be available. Forecasts "
            "keep to what is stated, so correct the outages or the capacity column.",
        )
    yield from values.findings(series, own, margin)
    if own.weather:
        usual = model.baseline.runs[place] if model.baseline else ()
        yield from usual_runs.findings(series, own, usual, len(data))
    is_long_stop = prediction.stopped_for[place] >= STOP_HOURS * site.hour
    yield Finding(
        "output_stopped",
        np.isin(np.arange(len(data)), cutoffs[is_long_stop]),
        f"{own.target!r} has been flat for {STOP_HOURS} h or more, far below what the weather "
        "would give, as in a stop or a curtailment. The forecast may assume that this ends.",
    )
    if model.total and site.withheld is None:
        yield Finding(
            "site_retired",
            last_known(series.metered.to_numpy(float))[1] > RETIRED_DAYS * site.day,
            f"It has been silent for over {RETIRED_DAYS} days, and the total still counts it. "
            "If it has retired, give it a capacity of 0 in --new-sites.",
        )
    if model.baseline:
        ratios = prediction.error_ratios[place]
        yield from model.baseline.findings(place, series, own, cutoffs, ratios)


def _of_model(
    model: FittedModel, known: Known, data: FleetData, *, forgets: bool
) -> Iterator[Finding]:
    """Findings about how the model is being used."""
    always = np.ones(len(data), bool)
    schedule = model.schedule
    rows = known.fleet.index[: len(data)]
    lasting = [NEVER_FORGETS] * (not forgets)
    lasting += [total_lacks(model.left_out)] if model.total and model.left_out else []
    yield from (Finding(each.code, always, each.text, each.sites) for each in lasting)
    if (end := model.trained_until(known.fleet)) is not None:
        yield Finding(
            "origin_in_training",
            rows < end,
            f"The origin lies inside the training period, which ends at {end}. The model has "
            "learnt what followed, so this is look-ahead, and will seem better than it is.",
        )
    cutoffs = rows[known.cutoffs]
    if len(unusual := cutoffs[~schedule.is_usual(cutoffs)]):
        yield Finding(
            "origin_off_schedule",
            rows.isin(unusual),
            f"The model was made for origins at {schedule.usual_times(unusual[0])}. This one is "
            f"at {schedule.local(schedule.origins(unusual))[0]:%H:%M}, so its horizons fall on "
            "other times of day. If the feed is late, give the intended --origin.",
        )


def _tried_memory(model: FittedModel, data: FleetData) -> int | None:
    """Measures the memory on this data, for a model that states none, as in format 1."""
    ensemble = model.model.ensemble
    stated = ensemble.stated_memory(data)
    if stated is None:
        return measured_memory(ensemble.points, data, ensemble.history(data))
    return stated if forgetting_error(ensemble.points, data, stated) <= TOLERANCE else None
