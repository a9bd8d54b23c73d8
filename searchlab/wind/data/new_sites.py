"""The farms that join a fleet with few measurements or none, and those that retire from it."""

import math
import os
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import pandas as pd

from searchlab.exceptions import InputError
from searchlab.support.wording import listed
from searchlab.wind.data.columns import unit_of, without_unit
from searchlab.wind.data.fleet import TOTAL, Fleet
from searchlab.wind.data.formats.table import Table, rows_by_site
from searchlab.wind.data.options import ReadOptions
from searchlab.wind.data.reader import named_errors, read_tables
from searchlab.wind.data.side_tables import column_named, has_no_rows, numbers_in, with_every_row


def read_new_sites(source: Any, unit: str = "") -> dict[str, float]:
    """Each site's capacity, from a file, a table or a mapping. A capacity of 0 retires a site."""
    if isinstance(source, Mapping | pd.Series):
        source = pd.DataFrame(list(source.items()), columns=["site", "capacity"])
    if source is None or has_no_rows(source, "capacity"):
        return {}
    if isinstance(source, str | os.PathLike):
        (table,) = read_tables([source], ReadOptions(site="1"))
    elif isinstance(source, pd.DataFrame):
        table = Table(source.rename(columns=str), "--new-sites")
    else:
        raise InputError(f"--new-sites takes a file or a table, not a {type(source).__name__}.")
    with named_errors(table.source):
        table.passed_over += table.below_header
        with_every_row(table)
        return _capacities(table, unit)


def _capacities(table: Table, unit: str) -> dict[str, float]:
    names = list(table.frame)
    column = next((name for name in names if without_unit(name) == "capacity"), None)
    site = column_named(table, ["site", *(name for name in names if name != column)])
    if not (column and site):
        raise InputError(f"It needs the columns site and capacity, and has {listed(names)}.")
    if len({table.units.get(column) or unit_of(column), unit} - {""}) > 1:
        raise InputError(f"Give {column!r} in {unit}, as the measurements are.")
    numbers, rows = numbers_in(table, column), rows_by_site(table.frame[site])
    if sum(map(len, rows.values())) < len(numbers):
        raise InputError(f"A row has no {site!r}.")
    for name, own in rows.items():
        if len(set(numbers[own])) > 1 or not 0 <= numbers[own[0]] < math.inf:
            raise InputError(f"{name!r} needs one capacity: a number above 0, or 0 to retire it.")
        if name.lower() in (TOTAL, "sum"):
            raise InputError(f"{name!r} means the sum of the sites. Remove or rename that row.")
    return {name: float(numbers[own[0]]) for name, own in rows.items()}


def with_new_sites(fleet: Fleet, capacities: Mapping[str, float]) -> Fleet:
    """`fleet` with these sites last, and empty if it lacked them.

    A retired site stays too, because a model that learnt it reads its weather for its neighbours.
    """
    if not capacities:
        return fleet
    if not fleet.has_names:
        raise InputError("--new-sites adds to a fleet. Name the data's sites with --site.")
    empty = fleet.first.emptied()
    sites = {name: series for name, series in fleet.sites.items() if name not in capacities}
    sites |= {name: fleet.sites.get(name, empty) for name in capacities}
    if not any(capacities.get(name, 1) for name in sites):
        raise InputError("--new-sites retires every site of the data.")
    retired = {name for name, size in capacities.items() if not size}
    warnings = [each for each in fleet.warnings if each.site not in retired]
    warnings = [each for each in warnings if each.site not in capacities or each.code != "gaps"]
    stated = {**fleet.new_sites, **capacities}
    return replace(fleet, sites=sites, new_sites=stated, warnings=tuple(warnings))
