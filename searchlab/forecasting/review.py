"""The one place where new data is checked against a model, for every command and for serving.

A forecast either equals that of clean data, or has a note that names the column and says what was
done, or is refused. Refusals of data of another kind are in `new_data`, where it is read.
"""

import warnings
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from searchlab.arrays import Ints
from searchlab.data.columns import counted, listed, words
from searchlab.data.fleet import Fleet
from searchlab.data.weather import seconds_of
from searchlab.evaluation.encoding import Encoding
from searchlab.evaluation.fleet_data import FleetData
from searchlab.exceptions import ForecastWarning, InputError
from searchlab.forecasting import readiness
from searchlab.forecasting.feed_checks import findings
from searchlab.forecasting.memory import TOLERANCE, forgetting_error, measured_memory
from searchlab.forecasting.recipe import Training

if TYPE_CHECKING:
    from searchlab.forecasting.forecaster import Forecaster

NEVER_FORGETS = (
    "This model does not forget: its forecast depends on where the history starts, and can drift "
    "far off. Search again to replace it."
)
ABOUT_GAPS = "Missing: "
ABOUT_OLD_VALUES = (
    ABOUT_GAPS,
    "Marked missing: ",
    "The sensor may be stuck",
    "The nearest point",
    "was made from",
)
"""The reader's warnings that matter to a forecast only near its origin, where others check."""
OTHER_SIZE = 3
"""Training data this many times larger or smaller than before is probably in another unit."""


def announce(notes: Sequence[str], strict: bool) -> None:
    if strict and notes:
        raise InputError("Refused, because of --strict:\n" + "\n".join(notes))
    for note in notes:
        warnings.warn(note, ForecastWarning, stacklevel=4)


def of_source(
    model: "Forecaster", fleet: Fleet, given: Mapping[str, Any], is_refit: bool = False
) -> list[str]:
    """On what the data says of itself: its column, unit, station, clock and order of dates."""
    own, series, before, now = model.encoding.first, fleet.first, model.reading, fleet.options
    routine = (ABOUT_GAPS,) if is_refit else ABOUT_OLD_VALUES
    notes = [text for text in fleet.warnings if not any(each in text for each in routine)]
    is_named = "value" not in (own.target, series.target) and not given.get("target")
    if is_named and not _same_name(series.target, own.target):
        notes.append(
            f"The model learnt {own.target!r}, and {series.target!r} was taken in its place. If "
            "that is right, say so with --target."
        )
    if not own.unit and series.unit not in ("", "m/s"):
        notes.append(
            f"{series.target!r} is in {series.unit}, and the training data stated no unit. It was "
            "used as it is. Convert it if the unit has changed."
        )
    if now.where and set(now.where) != set(before.where) and before.where and not is_refit:
        notes.append(
            f"The model learnt {listed(before.where)}, and was applied to {listed(now.where)}."
        )
    has_offset = fleet.index.tz is not None
    if has_offset != (own.utc_offset_seconds is not None) and not (
        is_refit or given.get("timezone")
    ):
        theirs, ours = (
            ("have an offset from UTC", "none")
            if has_offset
            else ("have no offset from UTC", "one")
        )
        notes.append(
            f"The times {theirs}, and the training data's had {ours}. "
            "Their clock was taken to be the "
            "same; if it is not, the daily cycle is shifted. "
            "Name the clock without offsets with --timezone."
        )
    if (
        before.date_order
        and now.date_order not in (None, before.date_order)
        and not given.get("date_order")
    ):
        notes.append(
            f"The dates were read {now.date_order}; the training data's were {before.date_order}."
        )
    return notes


def _same_name(first: str, second: str) -> bool:
    """Whatever their case, and whether or not they state a unit in brackets."""
    return len({words(name.partition("(")[0].partition("[")[0]) for name in (first, second)}) == 1


def of_last_rows(fleet: Fleet, origin: pd.Timestamp, encoding: Encoding) -> list[str]:
    """On a default origin that lies before the data's end, where no weather explains that."""
    if encoding.known_ahead or origin >= fleet.index[-1]:
        return []
    rows = counted(int((fleet.index > origin).sum()), "row")
    return [f"{encoding.target!r} is missing in the last {rows}, so the forecast is from {origin}."]


def at_origin(
    model: "Forecaster", given: Fleet, fleet: Fleet, data: FleetData
) -> tuple[list[str], list[str]]:
    """The sites that can be forecast from the last row of `data`, and the notes on doing so."""
    served, notes = _served(model, given, fleet, data)
    memory, row = model.memory or _tried_memory(model, data), len(data) - 1
    notes += [NEVER_FORGETS] * (memory is None)
    notes += readiness.notes_on_inputs(fleet, data, served, memory)
    notes += readiness.notes_on_providers(fleet, model.encoding.first, served, row)
    notes += [text for text, _ in _findings(model, fleet, served, np.array([row]))]
    return served, notes + _of_runs(model, fleet, served, row)


def over_origins(model: "Forecaster", fleet: Fleet, origins: Ints) -> list[str]:
    """The same checks of values and weather for many origins at once, as in a backtest."""
    found = _findings(model, fleet, list(model.encoding.sites), origins)
    notes = [
        f"At {counted(len(at), 'origin')} from {fleet.index[at[0]]}: {text}" for text, at in found
    ]
    return notes + of_coverage(model, fleet, origins)


def of_coverage(model: "Forecaster", fleet: Fleet, origins: Ints) -> list[str]:
    if not model.fallback:
        return []
    sites = model.encoded(fleet, origins[-1] + 1, origins[0]).sites
    missing = ~np.array([site.covered[origins] for site in sites])
    note = (
        f"No weather run covered {missing.sum():,} of the {missing.size:,} forecasts from "
        f"{fleet.index[origins[0]]} to {fleet.index[origins[-1]]}. They come from the history."
    )
    return [note] * bool(missing.any())


def of_training(model: "Forecaster", training: Training) -> list[str]:
    """On data for a refit: sites left out, a changed size, and output above the capacity."""
    notes = [f"Site {name!r} was left out. {why}" for name, why in training.fleet.left_out.items()]
    for name, now in training.encoding.sites.items():
        before, where = model.encoding.sites.get(name, now), f" at {name!r}" * bool(name)
        highest = now.scale.low + now.scale.span
        if not 1 / OTHER_SIZE < now.scale.span / before.scale.span < OTHER_SIZE:
            notes.append(
                f"{now.target!r}{where} spans {now.scale.span:.4g}, "
                f"against {before.scale.span:.4g} "
                "before. It was learnt as it is. Check that all of it is in one unit."
            )
        if now.capacity and highest > 1.1 * now.capacity:
            notes.append(
                f"{now.target!r}{where} reaches {highest:.4g}, "
                "and forecasts stop at the capacity of "
                f"{now.capacity:g}. If the site has grown, give the new --capacity."
            )
    return notes


def _findings(
    model: "Forecaster", fleet: Fleet, sites: Sequence[str], origins: Ints
) -> list[tuple[str, Ints]]:
    """Each warning with the origins at which it holds."""
    found = {}
    for name in sites:
        for flagged, text in findings(
            fleet.sites[name], model.encoding.sites[name], model.family.weather_margin
        ):
            if flagged[origins].any():
                found[f"Site {name!r}: " * bool(name) + text] = origins[flagged[origins]]
    return list(found.items())


def _of_runs(model: "Forecaster", fleet: Fleet, sites: Sequence[str], row: int) -> list[str]:
    """On wild values in the runs that reach past the origin, and on a run that is overdue."""
    now, notes = seconds_of(fleet.index[row]), []
    for name in sites if model.encoding.first.weather else ():
        series = fleet.sites[name]
        for runs, tamed in zip(
            series.runs, model.encoding.sites[name].tamed_runs(series), strict=True
        ):
            used = [((each.arrived <= now) & (each.valid > now)).sum() for each in (runs, tamed)]
            if used[0] > used[1]:
                notes.append(
                    f"{runs.provider} has values of {listed(runs.values)} far outside "
                    "their training "
                    "range. They were treated as missing."
                )
            arrivals = np.unique(runs.arrived[runs.arrived <= now])
            if len(arrivals) > 2 and now - arrivals[-1] >= np.quantile(np.diff(arrivals), 0.75):
                notes.append(
                    f"The newest run of {runs.provider} is overdue, so an older one was used."
                )
    return list(dict.fromkeys(notes))


def _served(
    model: "Forecaster", given: Fleet, fleet: Fleet, data: FleetData
) -> tuple[list[str], list[str]]:
    needed, margin, served = model.model.ensemble.history(data), model.family.weather_margin, []
    reasons = {name: why for name, why in model.left_out.items() if name in given.sites}
    for (name, own), site in zip(model.encoding.sites.items(), data.sites, strict=True):
        try:
            if name in given.sites:
                readiness.check_enough(fleet.sites[name], site, own, needed, margin)
                served.append(name)
        except InputError as error:
            reasons[name] = str(error)
    if not served:
        given.without(reasons)
    notes = [f"Site {name!r} has no forecast. {why}" for name, why in reasons.items()]
    if absent := [name for name in fleet.sites if name not in given.sites]:
        notes.append(f"The data lacks {listed(absent, 10)}, so the other sites do without them.")
    if model.total and len(served) < len(fleet.sites):
        notes.append("The total was left out, since it needs every site.")
    return served, notes


def _tried_memory(model: "Forecaster", data: FleetData) -> int | None:
    """A model that states no memory, as those of format 1 do not, is tried on this data."""
    ensemble = model.model.ensemble
    stated = ensemble.stated_memory(data)
    if stated is None:
        return measured_memory(ensemble.points, data, ensemble.history(data))
    return stated if forgetting_error(ensemble.points, data, stated) <= TOLERANCE else None
