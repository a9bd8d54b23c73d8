"""Checks of new data as a whole: what it says of itself, and whether it suits a refit."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from searchlab.support.wording import counted, listed
from searchlab.wind.data.capacity import capacity_column
from searchlab.wind.data.columns import words
from searchlab.wind.data.fleet import Fleet
from searchlab.wind.forecasting.fitted_model import FittedModel
from searchlab.wind.forecasting.training.training_data import Training
from searchlab.wind.notices import Notice, Severity

ABOUT_GAPS = ("gaps", "ends_empty")
OTHER_SIZE = 3
"""Training data this many times larger or smaller than before is probably in another unit."""


def of_source(
    model: FittedModel, fleet: Fleet, given: Mapping[str, Any], is_refit: bool = False
) -> list[Notice]:
    """Notices about the data's column, unit, station, clock and order of dates."""
    own, series, before, now = model.encoding.first, fleet.first, model.reading, fleet.options
    # Facts about old values matter to a forecast only near its cutoff, where other checks look.
    notes = [
        each
        for each in fleet.warnings
        if each.severity != Severity.INFO or (is_refit and each.code not in ABOUT_GAPS)
    ]
    is_named = "value" not in (own.target, series.target) and not given.get("target")
    if is_named and not _same_name(series.target, own.target):
        text = (
            f"The model learnt {own.target!r}, and {series.target!r} was taken in its place. "
            "If that is right, say so with --target."
        )
        notes.append(Notice("other_target", text))
    if not own.unit and series.unit not in ("", "m/s"):
        text = (
            f"{series.target!r} is in {series.unit}, and the training data stated no unit. It "
            "was used as it is. Convert it if the unit has changed."
        )
        notes.append(Notice("unit_assumed", text))
    if now.where and set(now.where) != set(before.where) and before.where and not is_refit:
        text = f"The model learnt {listed(before.where)}, and was applied to {listed(now.where)}."
        notes.append(Notice("other_station", text))
    notes += _of_absent_inputs(model, fleet)
    has_offset = fleet.index.tz is not None
    if has_offset != (own.utc_offset_seconds is not None) and not (
        is_refit or given.get("timezone")
    ):
        theirs, ours = (
            ("have an offset from UTC", "none")
            if has_offset
            else ("have no offset from UTC", "one")
        )
        text = (
            f"The times {theirs}, and the training data's had {ours}. Their clock was taken to be "
            "the same; if it is not, the daily cycle is shifted. Name the clock without offsets "
            "with --timezone."
        )
        notes.append(Notice("other_clock", text))
    if (
        before.date_order
        and now.date_order not in (None, before.date_order)
        and not given.get("date_order")
    ):
        text = (
            f"The dates were read {now.date_order}; the training data's were {before.date_order}."
        )
        notes.append(Notice("other_clock", text))
    return notes


def _of_absent_inputs(model: FittedModel, fleet: Fleet) -> list[Notice]:
    capacity, series, absent = model.recipe.capacity, fleet.first, []
    if model.recipe.has_outages and series.outages is None:
        absent.append("--outages")
    if isinstance(capacity, str) and not capacity_column(series, capacity):
        absent.append(f"the capacity column {capacity!r}")
    alone = "The model was tested with --vendor and got none now, so the forecast is its own alone."
    return [Notice("vendor_absent", alone)] * (model.recipe.has_vendor and not series.vendor) + [
        Notice(
            "availability_absent",
            f"The model was trained with {what} and got none now, so all is taken to be available.",
        )
        for what in absent
    ]


def _same_name(first: str, second: str) -> bool:
    """Whether two column names are equal, but for their case and a unit in brackets."""
    return len({words(name.partition("(")[0].partition("[")[0]) for name in (first, second)}) == 1


def of_last_rows(model: FittedModel, fleet: Fleet, cutoff: pd.Timestamp) -> list[Notice]:
    """A notice if the default cutoff lies before the data's end, and no weather explains that."""
    encoding = model.encoding.first
    if encoding.known_ahead or cutoff >= fleet.index[-1] or model.schedule.has_gates:
        return []
    rows = counted(int((fleet.index > cutoff).sum()), "row")
    text = f"{encoding.target!r} is missing in the last {rows}, so the forecast is from {cutoff}."
    return [Notice("meter_silent", text)]


def of_training(model: FittedModel, training: Training) -> list[Notice]:
    """Notices about a refit's data: other sites, another size, or output above the capacity."""
    notes, sites, stated = [], training.fleet.sites, training.fleet.new_sites
    if gone := [name for name in model.sites if name not in {*sites, *stated}]:
        what = "and its total lacks them" if model.total else "which the old one did"
        text = f"The new model does not forecast {listed(gone, 10)}, {what}."
        notes.append(Notice("sites_changed", text, gone))
    if model.total and (new := [name for name in sites if name not in {*model.sites, *stated}]):
        text = f"The total now includes {listed(new, 10)}, which the old model's did not."
        notes.append(Notice("sites_changed", text, new))
    for name, now in training.encoding.sites.items():
        before, where = model.encoding.sites.get(name, now), f" at {name!r}" * bool(name)
        highest = now.scale.low + now.scale.span
        if not 1 / OTHER_SIZE < now.scale.span / before.scale.span < OTHER_SIZE:
            text = (
                f"{now.target!r}{where} spans {now.scale.span:.4g}, against "
                f"{before.scale.span:.4g} before. It was learnt as it is. Check that all of it is "
                "in one unit."
            )
            notes.append(Notice("scale_changed", text, [name]))
        if now.capacity and highest > 1.1 * now.capacity:
            text = (
                f"{now.target!r}{where} reaches {highest:.4g}, and forecasts stop at the capacity "
                f"of {now.capacity:g}. If the site has grown, give the new --capacity."
            )
            notes.append(Notice("target_out_of_range", text, [name]))
    return notes
