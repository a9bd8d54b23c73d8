"""The one way from data to a forecast, for `forecast`, the served model, the job and a backtest."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from searchlab.exceptions import InputError, SearchlabError
from searchlab.support.wording import listed
from searchlab.wind.data.fleet import TOTAL, Fleet, sites_in
from searchlab.wind.forecasting.checks import source
from searchlab.wind.forecasting.fitted_model import FittedModel
from searchlab.wind.forecasting.options import ForecastOptions
from searchlab.wind.forecasting.quantiles.paths import CEILINGS
from searchlab.wind.forecasting.steps.delivering import deliver, with_observed
from searchlab.wind.forecasting.steps.known import Known, asked_schedule, known_at_origin
from searchlab.wind.forecasting.steps.predicting import predict
from searchlab.wind.forecasting.steps.reading import knowing_new_sites, with_the_models_sites
from searchlab.wind.forecasting.steps.reviewing import Review, review
from searchlab.wind.notices import Notice, without
from searchlab.wind.scheduling.schedule import YEAR

RUNS_USED = "weather_runs"


class Issue(NamedTuple):
    """One origin's forecast, before it is published."""

    model: FittedModel
    """As it served: on the schedule that was asked for, and with any new sites."""
    fleet: Fleet
    """The data up to the cutoff."""
    table: pd.DataFrame
    """Its `attrs` hold the notices and the weather runs that were used."""


def issue(
    model: FittedModel, known: Known, levels: Sequence[float] = ()
) -> tuple[pd.DataFrame, Review]:
    """Predicts, reviews and delivers the forecasts from these cutoffs."""
    prediction = predict(model, known)
    return deliver(model, known, prediction, levels), review(model, known, prediction)


def issue_one(
    model: FittedModel,
    given: Fleet,
    asked: ForecastOptions,
    reading: Mapping[str, Any],
    levels: Sequence[float] = (),
    *,
    must_deliver: bool = False,
) -> Issue:
    """The forecast from one origin.

    Args:
        model: The fitted model.
        given: The data, as step 1 read it.
        asked: Which forecast is meant.
        reading: The options that the user gave for reading the data.
        levels: Quantiles beyond the model's own.
        must_deliver: Whether every site is forecast however little is known, as in the morning
            job. What would be a refusal is then a notice.
    """
    schedule = asked_schedule(model.schedule, given, asked)
    model = replace(model, recipe=replace(model.recipe, schedule=schedule))
    notices = source.of_source(model, given, reading)
    try:
        model = knowing_new_sites(model, given)
    except InputError as error:
        if not must_deliver:
            raise
        notices.append(Notice("site_not_learnt", str(error)))
    unlearnt = list(model.left_out)
    if must_deliver:
        unlearnt = [name for name in given.active if name not in model.every_site]
        given = _near(given, given.row_at(asked.origin - schedule.lag), asked.origin)
    fleet = with_the_models_sites(given, model, unlearnt)
    absent = [] if must_deliver else [n for n in model.served.sites if n not in given.sites]
    known = known_at_origin(model, fleet, asked)._replace(absent=absent)
    fleet, cutoffs = known.fleet, known.cutoffs
    table, found = issue(model, known, levels)
    if must_deliver:
        notices += _delivered_regardless(table, found, unlearnt)
    else:
        served, own = _served_sites(model, given, known, found)
        table = table[sites_in(table).isin(served)]
        notices += own
    if asked.origin is None and asked.now is None:
        notices += source.of_last_rows(model, given, fleet.index[cutoffs[0]])
    table = table.reset_index(drop=True)
    table.attrs["notes"] = without(notices, asked.ignore)
    if model.encoding.first.weather:
        used = model.runs_used(fleet, found.origins).drop(columns="origin")
        table.attrs[RUNS_USED] = [
            {"site": site, "provider": provider, "issued": None if pd.isna(time) else str(time)}
            for site, provider, time in used.itertuples(index=False)
        ]
    if limits := model.limits(fleet, cutoffs):
        delivered = model.delivered(fleet, cutoffs)
        table.attrs[CEILINGS] = {n: own.ceiling[delivered].tolist() for n, own in limits.items()}
    return Issue(model, fleet.on(fleet.index[: cutoffs[0] + 1]), table)


def runs_in_words(table: pd.DataFrame) -> pd.Series:
    """For each row of one origin's table, the runs that were used. A total has all its sites'."""
    by_site: dict[str, dict[str, None]] = {}
    for each in table.attrs.get(RUNS_USED, ()):
        for site in (each["site"], TOTAL):
            by_site.setdefault(site, {})[f"{each['provider']} {each['issued'] or 'none'}"] = None
    return sites_in(table).map({site: "; ".join(runs) for site, runs in by_site.items()})


def issue_many(
    model: FittedModel, known: Known
) -> tuple[pd.DataFrame, list[Notice], dict[str, list[str]]]:
    """A backtest's forecasts beside what was observed, the notices that they draw, and the codes
    of those at each origin that has any."""
    table, found = issue(model, known)
    own, is_judged = model.encoding.first, np.ones(len(known.cutoffs), bool)
    if own.known_ahead:
        # These columns end with the file, which is no fault of the feed.
        reach = max(own.horizons) + model.family.weather_margin * own.hour
        is_judged = known.cutoffs + reach < len(known.fleet)
    judged = [each._replace(cutoffs=each.cutoffs & is_judged) for each in found.findings()]
    codes: dict[str, list[str]] = {}
    for each in judged:
        for origin in found.origins[each.cutoffs]:
            codes[str(origin)] = sorted({*codes.get(str(origin), ()), each.code})
    notices = [found.dated(each) for each in judged if each.cutoffs.any()]
    return with_observed(model, known, table), notices, codes


def _near(fleet: Fleet, cutoff: pd.Timestamp, origin: pd.Timestamp) -> Fleet:
    """The fleet without its measurements if they are of quite another time than the origin."""
    if fleet.index[0] <= origin <= fleet.index[-1] + YEAR:
        return fleet
    return fleet.on(pd.DatetimeIndex([cutoff], name="time"))


def _delivered_regardless(table: pd.DataFrame, found: Review, unlearnt: list[str]) -> list[Notice]:
    if table["forecast"].isna().any():
        raise SearchlabError("The model's forecasts are not finite. Search again to replace it.")
    text = (
        f"The model has not learnt {listed(unlearnt, 10)}, which has no forecast. See --new-sites."
    )
    return [Notice("site_not_learnt", text, unlearnt)] * bool(unlearnt) + [
        each.notice.prefixed("Its inputs are not enough. " * each.refuses)
        for each in found.findings()
    ]


def _served_sites(
    model: FittedModel, given: Fleet, known: Known, found: Review
) -> tuple[list[str], list[Notice]]:
    """The sites that can be forecast, and the notices about them and about the others."""
    refused = {
        name: reasons[0]
        for name, own in found.by_site.items()
        if (reasons := [each.notice for each in own if each.refuses])
    }
    if not (served := [name for name in found.by_site if name not in refused]):
        name, reason = next(iter(refused.items()))
        raise InputError(reason.prefixed(f"No site can be used. {name}: " * bool(name), [name]))
    unlearnt = {n: Notice("site_not_learnt", why) for n, why in model.left_out.items()}
    reasons_by_site = {n: why for n, why in unlearnt.items() if n in given.sites} | refused
    notices = [w.prefixed(f"Site {n!r} has no forecast. ", [n]) for n, w in reasons_by_site.items()]
    if known.absent:
        text = f"The data lacks {listed(known.absent, 10)}, so the other sites do without them."
        notices.append(Notice("site_absent", text, known.absent))
    has_all = len(served) == len(model.served.sites)
    if model.total and not has_all:
        text = "The total was left out, since it needs every site."
        notices.append(Notice("total_incomplete", text))
    return served + [TOTAL] * has_all, notices + [each.notice for each in found.findings(served)]
