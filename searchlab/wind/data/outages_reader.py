"""Files of outages: start, end and available, and perhaps site, announced, kind, id and status."""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from searchlab.exceptions import InputError, unknown_name
from searchlab.support.arrays import Ints, Mask
from searchlab.support.wording import listed
from searchlab.wind.data.columns import unit_of, without_unit
from searchlab.wind.data.fleet import Fleet
from searchlab.wind.data.formats.cells import kind_of_cell, tidy
from searchlab.wind.data.formats.table import Table, rows_by_site
from searchlab.wind.data.options import ReadOptions
from searchlab.wind.data.outages import Outages
from searchlab.wind.data.reader import named_errors, read_tables
from searchlab.wind.data.side_tables import (
    column_named,
    has_no_rows,
    numbers_in,
    seconds_in_column,
    with_every_row,
)
from searchlab.wind.notices import Notice

NEEDED, KINDS = ("start", "end", "available"), ("derate", "cap")
OPTIONAL = ("announced", "kind", "id", "status", "site")
REMARKS = re.compile(r"(comment|note|remark|reason|cause|description|text|url|link|column\d+)s?")
"""Columns that cannot change what an outage means."""
ENDED = ("cancelled", "canceled", "withdrawn", "dismissed")
STANDING = (
    *("active", "new", "planned", "scheduled", "confirmed", "updated", "revised"),
    *("ongoing", "completed", "finished", "ended", "closed"),
)


def with_outages(fleet: Fleet, source: Any) -> Fleet:
    """`fleet` with the outages in a file or table. A row without a site is for all of them."""
    if source is None:
        return fleet
    table = Table(pd.DataFrame(columns=NEEDED))
    if not has_no_rows(source, "start"):
        (table,) = read_tables([source], ReadOptions(site="site"))
    with named_errors(table.source):
        with_every_row(table)
        listing, ids, is_ended = _announcements(table, fleet)
        rows = _rows_by_site(table, fleet)
    by_site = {n: _revised(listing.rows(own), ids[own], is_ended[own]) for n, own in rows.items()}
    sites = {name: replace(s, outages=by_site[name]) for name, s in fleet.sites.items()}
    warnings = (*fleet.warnings, *(each.prefixed(f"{table.source}: ") for each in table.warnings))
    unplanned = {
        name: series.values.mask(by_site[name].touching(series.seconds))
        for name, series in sites.items()
    }
    return replace(fleet, sites=sites, warnings=warnings).judged_stuck_by(unplanned)


def _revised(listing: Outages, ids: Ints, is_ended: Mask) -> Outages:
    """Each row holds until the next one with its id is announced. Cancellations are dropped.

    Of rows that were announced together, a later one replaces only one that it overlaps, since
    one outage may have a row for each of several periods.
    """
    withdrawn, announced = listing.withdrawn.copy(), listing.announced
    for rows in pd.Series(ids).groupby(ids).indices.values():
        for row in rows if len(rows) > 1 else ():
            overlaps = (listing.start[rows] < listing.end[row]) & (
                listing.end[rows] > listing.start[row]
            )
            is_with_it = (announced[rows] == announced[row]) & (rows > row)
            replaces = (announced[rows] > announced[row]) | (
                is_with_it & (overlaps | is_ended[rows])
            )
            withdrawn[row] = announced[rows][replaces].min(initial=np.inf)
    return replace(listing, withdrawn=withdrawn).rows(~is_ended & (withdrawn > announced))


def _words(
    table: Table, column: str | None, usual: str, known: Sequence[str], what: str
) -> list[str]:
    cells = table.frame[column] if column else [None] * len(table.frame)
    found = [usual if kind_of_cell(cell) == "missing" else tidy(cell) for cell in cells]
    for word in sorted(set(found) - set(known)):
        raise unknown_name(what, word, known)
    return found


def _announcements(table: Table, fleet: Fleet) -> tuple[Outages, Ints, Mask]:
    """Every row as it stands, a number for its id, and whether it cancels the outage."""
    frame = table.frame
    names = {re.sub("(time)?(utc)?$", "", without_unit(name)): name for name in frame}
    if absent := [name for name in NEEDED if name not in names]:
        raise InputError(
            f"Outages need the columns start, end and available, and it lacks {listed(absent)}. "
            f"It has {listed(frame)}."
        )
    site = column_named(table, ["site", fleet.options.site])
    others = [own for name, own in names.items() if name not in (*NEEDED, *OPTIONAL)]
    for name in (n for n in others if n != site and not REMARKS.fullmatch(without_unit(n))):
        if frame[name].notna().any():
            text = (
                f"The column {name!r} was not used. If it bears on the outages, call it one of "
                f"{', '.join(OPTIONAL)}; if not, call it `comment` or leave it out."
            )
            table.warnings.append(Notice("unknown_column", text))
    statuses = _words(table, names.get("status"), "active", STANDING + ENDED, "status of an outage")
    is_ended = np.isin(statuses, ENDED)
    stated = table.units.get(names["available"]) or unit_of(names["available"])
    if len({stated, fleet.first.unit} - {""}) > 1 or "%" in names["available"]:
        raise InputError(f"Give {names['available']!r} in the unit of {fleet.first.target!r}.")
    times = frame.reindex(columns=[names.get(name) for name in ("start", "end", "announced")])
    # Together, so that they are all read in one order of day and month.
    together = pd.concat([times.iloc[:, k].astype("str") for k in range(3)], ignore_index=True)
    together.name = f"{names['start']}, end or announced"
    start, end, announced = seconds_in_column(together, fleet).reshape(3, -1)
    available = numbers_in(table, names["available"])
    for is_wrong, problem in (
        (np.isnan(start), "has no start"),
        (end <= start, "does not end after it starts"),
        (~(available >= 0), "needs a number from 0 up as `available`"),
    ):
        if (is_wrong := is_wrong & ~is_ended).any():
            raise InputError(f"Outage {is_wrong.argmax() + 1} {problem}. Correct it.")
    kinds = _words(table, names.get("kind"), "derate", KINDS, "kind of outage")
    # Without an id, a cancellation can only mean the rows of the same period.
    periods = pd.Series([f"{a} {b}" for a, b in zip(start, end, strict=True)], frame.index)
    alone = periods.where(periods.isin(periods[is_ended]), [f"row {k}" for k in frame.index])
    ids = frame[names["id"]].astype("str").str.strip().replace("", None) if "id" in names else alone
    listing = Outages(
        start=start,
        end=np.where(np.isnan(end), np.inf, end),
        announced=np.where(np.isnan(announced), -np.inf, announced),
        withdrawn=np.full(len(frame), np.inf),
        available=available,
        is_cap=np.array([kind == "cap" for kind in kinds], bool),
    )
    return listing, pd.factorize(ids.fillna(alone))[0], is_ended


def _rows_by_site(table: Table, fleet: Fleet) -> dict[str, Mask]:
    column, numbers = column_named(table, ["site", fleet.options.site]), np.arange(len(table.frame))
    rows = rows_by_site(table.frame[column]) if column else {}
    if not fleet.has_names:
        if len(rows) > 1:
            raise InputError(f"It is for {listed(rows, 5)}, and the data is one series. Keep one.")
        return dict.fromkeys(fleet.sites, numbers >= 0)
    if unknown := [
        name for name in rows if name not in {*fleet.sites, *fleet.left_out, *fleet.new_sites}
    ]:
        text = f"The data has no site {listed(unknown, 10)}. Check the spelling."
        table.warnings.append(Notice("unknown_site", text))
    for_all = ~np.isin(numbers, np.concatenate([[], *rows.values()]))
    return {name: for_all | np.isin(numbers, rows.get(name, [])) for name in fleet.sites}
