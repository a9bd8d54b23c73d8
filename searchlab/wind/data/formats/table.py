"""A table as found in a file, before its columns are interpreted."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import pandas as pd

from searchlab.support.arrays import Ints
from searchlab.wind.data.columns import find_column
from searchlab.wind.notices import Notice


@dataclass(eq=False)
class Table:
    frame: pd.DataFrame
    source: str = "data"
    """The path of its file."""
    named: bool = True
    """Whether the file named its columns."""
    units: dict[str, str] = field(default_factory=dict)
    decimal: str | None = None
    codes: dict[str, tuple[float, ...]] = field(default_factory=dict)
    """Numbers that mean `missing` in one column of this format."""
    step: str | None = None
    """The time between rows, where the format says so and has no times."""
    stamps: str | None = None
    """Which end of its period a reading's time marks, where the format says so."""
    utc_offset: float | None = None
    """In seconds, where the file states it apart from its times."""
    passed_over: list[str] = field(default_factory=list)
    """Lines below the header that hold values, but did not look like the rows after them."""
    below_header: list[str] = field(default_factory=list)
    """All the lines between the header and the first row, but for one of units."""
    title_date: str | None = None
    guessed_encoding: str | None = None
    layout: dict[str, str] = field(default_factory=dict)
    warnings: list[Notice] = field(default_factory=list)

    def find(self, wanted: str) -> str:
        return find_column(self.frame.columns, wanted, list(self.frame.columns))


def distinct_names(names: Sequence[object], width: int) -> list[str]:
    """`width` names, none blank and none repeated."""
    distinct: list[str] = []
    for index in range(width):
        name = " ".join(str(names[index]).split()) if index < len(names) else ""
        name = name or f"column {index + 1}"
        distinct.append(f"{name} (column {index + 1})" if name in distinct else name)
    return distinct


def rows_by_site(column: pd.Series) -> dict[str, Ints]:
    """Each site's row numbers, in order of first appearance. Names are text; 3.0 becomes 3."""

    def name(cell: object) -> str:
        return str(int(cell) if isinstance(cell, float) and cell.is_integer() else cell).strip()

    names = column.map({cell: name(cell) or None for cell in column.dropna().unique()})
    groups = names.groupby(names.astype(object), sort=False).indices
    return dict(sorted(groups.items(), key=lambda item: item[1][0]))
