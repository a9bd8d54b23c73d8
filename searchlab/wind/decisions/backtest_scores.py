"""A backtest's scores for scenarios, ramps and maintenance windows."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from searchlab.exceptions import InputError
from searchlab.support.arrays import Floats
from searchlab.wind.data.columns import kind_of
from searchlab.wind.data.fleet import Fleet, sites_in
from searchlab.wind.data.target import is_demand
from searchlab.wind.decisions.ramps import Ramp, full_size, has_every_step, history_for
from searchlab.wind.decisions.windows import period_starts, spans_of, steps_in
from searchlab.wind.evaluation.encoding import Encoding
from searchlab.wind.evaluation.metrics import gain
from searchlab.wind.evaluation.quantiles import quantile_name
from searchlab.wind.evaluation.validation import thinned
from searchlab.wind.forecasting.forecaster import Forecaster
from searchlab.wind.forecasting.quantiles.paths import values_at

PATHS = 200
MOST_FORECASTS = 3000
"""Of all sites together. More would only make the scores slower."""
VARIOGRAM_STEPS = 6
PROBABILITY_BINS = 10


@dataclass(frozen=True)
class Questions:
    """The ramps and windows to score. Either is None where the horizons cannot hold it."""

    ramp: Ramp | None
    ramp_in_words: dict[str, str]
    window_steps: int | None

    @classmethod
    def of(cls, encoding: Encoding, **asked: Any) -> "Questions":
        """A default that does not suit the data is skipped; what the user asked for is checked."""
        size, within = str(asked.get("ramp_size", "30%")), asked.get("ramp_within", "4h")
        found: list[Any] = []
        for names, make in (
            ({"ramp_size", "ramp_within"}, lambda: Ramp.of(size, within, encoding)),
            ({"window_hours"}, lambda: steps_in(asked.get("window_hours", 6), encoding)),
        ):
            try:
                found.append(make())
            except InputError:
                if names & asked.keys():
                    raise
                found.append(None)
        return cls(found[0], {"size": size, "within": within}, found[1])


@dataclass(frozen=True, eq=False)
class _Case:
    """One site's forecast from one origin, all of whose targets were observed."""

    site: str
    row: int
    """The one before its first target."""
    history: Floats
    paths: Floats
    observed: Floats


def decision_scores(
    model: Forecaster,
    fleet: Fleet,
    predictions: pd.DataFrame,
    first_origin: int,
    questions: Questions,
) -> dict[str, Any]:
    """Empty unless the model forecasts every step. References learn from before `first_origin`."""
    own, rng = model.encoding.first, np.random.default_rng(0)
    if (
        len(own.horizons) < 2
        or not has_every_step(own)
        or not (cases := _cases(model, fleet, predictions, rng))
    ):
        return {}
    found = {"paths": _path_scores(cases, model, rng)}
    if questions.ramp:
        found["ramps"] = questions.ramp_in_words | _ramp_scores(
            cases, model, fleet, first_origin, questions.ramp
        )
    steps = questions.window_steps or 0
    cases = [case for case in cases if len(case.observed) >= steps]
    if steps and cases and kind_of(own.target, own.unit) != "speed" and not is_demand(own.target):
        found["windows"] = _window_scores(cases, fleet, first_origin, steps)
    return found


def _cases(
    model: Forecaster, fleet: Fleet, table: pd.DataFrame, rng: np.random.Generator
) -> list[_Case]:
    assert model.dependence
    levels = model.recipe.quantiles
    table = table.assign(site=sites_in(table))
    table = table[table["site"].isin(list(model.served.sites))]
    is_whole = table["observed"].notna().groupby([table["site"], table["origin"]]).transform("all")
    table = table[is_whole]
    starts = np.flatnonzero(~table.duplicated(["site", "origin"]))
    quantiles = table[list(map(quantile_name, levels))].to_numpy()
    observed = table["observed"].to_numpy()
    places, sites = model.places_of(table["horizon"].to_numpy()), table["site"].to_numpy()[starts]
    rows = fleet.index.searchsorted(table["time"].iloc[starts]) - 1
    stops = [*starts[1:], len(table)]
    # Each site is scored by itself, so any one's draws serve.
    draws, cases = model.dependence.draws(10 * PATHS, rng)[:, 0], []
    for k in thinned(np.arange(len(starts)), MOST_FORECASTS):
        own, encoding = slice(starts[k], stops[k]), model.served.sites[sites[k]]
        paths = values_at(draws[k % 10 :: 10, places[own]], quantiles[own], levels)
        history = history_for(
            fleet.sites[sites[k]].metered.to_numpy()[: rows[k] + 1], encoding, places[own][0]
        )
        cases.append(
            _Case(sites[k], rows[k], history, np.clip(paths, *encoding.bounds), observed[own])
        )
    return cases


def energy_score(paths: Floats, observed: Floats) -> float:
    """Gneiting and Raftery (2007), with each path's distance to the next for the spread."""
    spread = np.linalg.norm(paths - np.roll(paths, 1, axis=0), axis=1).mean()
    return float(np.linalg.norm(paths - observed, axis=1).mean() - spread / 2)


def variogram_score(paths: Floats, observed: Floats) -> float:
    """Scheuerer and Hamill (2015), of order one half, with nearer pairs weighing more."""
    total = 0.0
    for lag in range(1, min(VARIOGRAM_STEPS + 1, len(observed))):
        expected = np.sqrt(np.abs(paths[:, lag:] - paths[:, :-lag])).mean(axis=0)
        total += ((np.sqrt(np.abs(observed[lag:] - observed[:-lag])) - expected) ** 2).sum() / lag
    return total


def _path_scores(cases: list[_Case], model: Forecaster, rng: np.random.Generator) -> dict[str, Any]:
    scores = np.zeros((2, 2))
    for case in cases:
        size = full_size(model.served.sites[case.site])
        for column, paths in enumerate((case.paths, rng.permuted(case.paths, axis=0))):
            scores[:, column] += [
                each(paths / size, case.observed / size) for each in (energy_score, variogram_score)
            ]
    named = dict(zip(("energy", "variogram"), scores / len(cases), strict=True))
    return {k: own for k, (own, _) in named.items()} | {
        f"{k}_gain": gain(b, a) for k, (a, b) in named.items()
    }


def _time_of_day(fleet: Fleet) -> Any:
    wall = fleet.index.tz_localize(None)
    return wall - wall.normalize()


def _ramp_scores(
    cases: list[_Case], model: Forecaster, fleet: Fleet, first: int, ramp: Ramp
) -> dict[str, Any]:
    clock, happened, usual, rows = _time_of_day(fleet), {}, {}, []
    for name, own in model.served.sites.items():
        values = fleet.sites[name].values.to_numpy(float)
        events = np.logical_or(*ramp.events(values[:0], values[None], full_size(own)))[0]
        happened[name] = np.where(np.isnan(values), np.nan, events)
        by_clock = pd.Series(happened[name][: first + 1]).groupby(clock[: first + 1]).mean()
        usual[name] = by_clock.reindex(clock).fillna(0).to_numpy()
    for case in cases:
        own = model.served.sites[case.site]
        later = slice(case.row + 1, case.row + 1 + len(case.observed))
        events = ramp.events(case.history[-ramp.steps :], case.paths, full_size(own))
        rows.append(
            [
                np.logical_or(*events).mean(axis=0),
                usual[case.site][later],
                happened[case.site][later],
            ]
        )
    chance, reference, outcome = np.hstack(rows)
    brier, usual_brier = (float(((each - outcome) ** 2).mean()) for each in (chance, reference))
    bins = pd.DataFrame({"chance": chance, "happened": outcome}).groupby(
        np.minimum(chance * PROBABILITY_BINS // 1, PROBABILITY_BINS - 1)
    )
    reliability = bins.mean().assign(count=bins.size()).to_dict("list")
    return {
        "brier": brier,
        "reference_brier": usual_brier,
        "gain": gain(usual_brier, brier),
        "reliability": reliability,
    }


def _window_scores(cases: list[_Case], fleet: Fleet, first: int, steps: int) -> dict[str, Any]:
    """Against the start on offer whose time of day was calmest before the backtest."""
    clock, usual, lost, starts = _time_of_day(fleet), {}, np.zeros(2), []
    for name in {case.site for case in cases}:
        following = fleet.sites[name].values[: first + 1].rolling(steps).sum().shift(-steps)
        usual[name] = (
            following.groupby(clock[: first + 1]).mean().reindex(clock).fillna(np.inf).to_numpy()
        )
    for case in cases:
        actual = spans_of(case.observed, steps).sum(axis=1)
        fixed = usual[case.site][case.row : case.row + len(actual)].argmin()
        lost += actual[[spans_of(case.paths.mean(axis=0), steps).sum(axis=1).argmin(), fixed]]
        starts.append(case.row + 1 + fixed)
    hours = fleet.step / pd.Timedelta(hours=1)
    clocks = period_starts(fleet.index[starts], fleet).strftime("%H:%M")
    chosen, at_fixed = lost * hours / len(cases)
    return {
        "hours": steps * hours,
        "fixed_start": pd.Series(clocks).mode()[0],
        "energy_lost": chosen,
        "energy_lost_at_fixed_start": at_fixed,
        "saving": gain(at_fixed, chosen),
    }
