"""What a file says about which end of its periods its times mark."""

import re

from searchlab.exceptions import InputError
from searchlab.wind.data.columns import words
from searchlab.wind.data.formats.table import Table
from searchlab.wind.data.options import ReadOptions
from searchlab.wind.data.times.time_columns import Roles
from searchlab.wind.notices import Notice

NAMES = {
    "end": re.compile(r"\b(end|ending|he|ende|bis|fim|until)\b|^settlementdate$"),
    "start": re.compile(r"\b(start|starting|beginning|begin|hb|anfang|von|inicio|from)\b"),
}
"""The Australian market's SETTLEMENTDATE is the end of a period."""


def note_convention(table: Table, roles: Roles, options: ReadOptions) -> None:
    """Adds the convention to the table's layout, with a notice if --stamps should say so too."""
    if "period" in roles:
        if options.stamps == "end":
            raise InputError(
                f"{roles['period']!r} numbers the periods, and each is read at its start. Leave "
                "--stamps end out."
            )
        told = [("start", f"{roles['period']!r} numbers them")]
    elif table.stamps:
        told = [(table.stamps, "its publisher says")]
    else:
        told = [
            (which, f"the name {name!r} says")
            for name in roles.values()
            for which, pattern in NAMES.items()
            if pattern.search(words(name))
        ]
    if len({which for which, _ in told}) != 1:
        return
    which, why = told[0]
    table.layout["stamps"] = f"the {which} of each period, as {why}"
    if which != (options.stamps or "start") and options.stamps != "instant":
        text = (
            f"Its times mark {table.layout['stamps']}, and were read as the "
            f"{options.stamps or 'start'}. For a market's periods, give --stamps {which}."
        )
        table.warnings.append(Notice("other_stamps", text))
