"""Each site's installed capacity, from a number, a column or a table."""

import math
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any, TypeAlias

import pandas as pd

from searchlab.exceptions import InputError
from searchlab.support.wording import listed
from searchlab.wind.data.columns import find_column
from searchlab.wind.data.fleet import Fleet
from searchlab.wind.data.formats.cells import to_numbers
from searchlab.wind.data.formats.table import rows_by_site
from searchlab.wind.data.options import ReadOptions
from searchlab.wind.data.reader import named_errors, read_tables
from searchlab.wind.data.series import Series

Capacity: TypeAlias = float | str | Mapping[str, float] | None
"""One number for all sites, the name of a column or of a table's file, or a number a site."""


def parsed_capacity(given: Any) -> Capacity:
    """From whatever a user may give: also a path, a pandas object, or a number as text."""
    given = _capacities_in(given) if isinstance(given, pd.DataFrame) else given
    try:
        if isinstance(given, Mapping | pd.Series):
            return {str(site): float(number) for site, number in given.items()}
        if 0 < (number := float(given)) < math.inf:
            return number
    except (TypeError, ValueError):
        if isinstance(given, str | os.PathLike):
            return os.fspath(given)
    raise InputError(f"--capacity must be a number above 0, a column or a table, not {given!r}.")


def capacities(fleet: Fleet, capacity: Capacity, rows: int) -> dict[str, float | None]:
    """The capacity of each site. A column gives its largest value in the first `rows` rows."""
    if capacity is None or isinstance(capacity, int | float):
        return {name: fleet.new_sites.get(name, capacity) for name in fleet.sites}
    if isinstance(capacity, str):
        capacity = (
            read_capacities(capacity) if Path(capacity).is_file() else _of(fleet, capacity, rows)
        )
    capacity = {**capacity, **fleet.new_sites}
    observed = [n for n, series in fleet.sites.items() if series.values[:rows].notna().any()]
    observed += list(fleet.new_sites.keys() & fleet.sites.keys())
    if lacking := [name for name in observed if not 0 < capacity.get(name, 0) < math.inf]:
        raise InputError(
            f"--capacity gives no number above 0 for {listed(lacking, 10)}. Add it, or give one "
            "number for all sites."
        )
    return {name: float(capacity[name]) if name in observed else None for name in fleet.sites}


def capacity_column(series: Series, capacity: Capacity) -> str | None:
    """The column that `capacity` names, if it names one that the data has."""
    try:
        return find_column(series.frame.columns, capacity) if isinstance(capacity, str) else None
    except InputError:
        return None


def _of(fleet: Fleet, wanted: str, rows: int) -> dict[str, float]:
    if not (column := capacity_column(fleet.first, wanted)):
        raise InputError(
            f"--capacity must be a number above 0, a column or a table's file, not {wanted!r}."
        )
    return {name: series.frame[column][:rows].max() for name, series in fleet.sites.items()}


def read_capacities(path: str) -> dict[str, float]:
    (table,) = read_tables([path], ReadOptions(site="1"))
    with named_errors(path):
        column = table.frame.columns[1] if table.frame.shape[1] == 2 else table.find("capacity")
        return _capacities_in(table.frame.assign(capacity=to_numbers(table.frame[column], None)[0]))


def _capacities_in(table: pd.DataFrame) -> dict[str, float]:
    """From a table whose first column is the site, and whose `capacity` or last is the number."""
    numbers = table["capacity"] if "capacity" in table else table.iloc[:, -1]
    sites = rows_by_site(table.iloc[:, 0])
    if repeated := [site for site, rows in sites.items() if numbers.iloc[rows].nunique() > 1]:
        raise InputError(f"It gives several capacities for {listed(repeated, 10)}. Keep one each.")
    return {site: float(numbers.iloc[rows[0]]) for site, rows in sites.items()}
