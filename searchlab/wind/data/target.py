"""Choosing the column to forecast, or making it from the wind's components."""

import re
from collections.abc import Mapping, Sequence

from searchlab.exceptions import InputError
from searchlab.support.wording import listed
from searchlab.wind.data.columns import ENERGY, SPEED_UNITS, WIND, in_english, kind_of

NEVER_THE_TARGET = re.compile(
    r"\b(change|delta|diff\w*|ramp|share|pct|percent\w*|ratio|capacity|capacidade|installed|"
    r"forecast\w*|predict\w*|fcst|schedul\w*|programad\w*|curtail\w*|availab\w*|"
    r"thermal|termic\w*|nuclear|hydro\w*|hidr\w*|solar|pv|csp|coal|gas|oil|fossil|biomass|"
    r"geothermal|imports?|exports?|demand|consumption|price)\b"
)
OTHER_TARGETS = re.compile(r"\b(load|carga|energy|output|irradiance|ghi)\b")
DEMAND = re.compile(r"\b(load|demand|consumption|carga)\b")
ANY_SOURCE = re.compile(r"\b(generation|gen|geracao|production|producao)\b")
EASTWARD = re.compile(r"(?<![a-z])u(?=$|[^a-z]|wi?nd|grd|comp)|eastward")
UNNAMED_TARGET = re.compile(r"target\w*|y|value|label")


def choose_target(numeric: Sequence[str], units: Mapping[str, str]) -> tuple[str, list[str]]:
    """The one column that holds wind speed or power, and its rivals, if there was a real choice."""
    kinds = {name: kind_of(name, units.get(name, "")) for name in numeric}
    allowed = [name for name in numeric if not _is_ruled_out(name)]
    plausible = _plausible(allowed, kinds, units)
    if len(plausible) == 1:
        rivals = [name for name in numeric if kinds[name] == "power" or _is_bare_wind(name, kinds)]
        return plausible[0], [name for name in rivals if name != plausible[0]]
    if plausible:
        raise InputError(
            f"Several columns could be the target: {listed(plausible)}. Choose one with --target."
        )
    if len(numeric) == len(allowed) == 1 and kinds[numeric[0]] == "unknown":
        return numeric[0], []
    if not numeric:
        raise InputError("No column holds numbers beside the times. Check --separator and --time.")
    raise InputError(
        "The columns' names do not tell which one to forecast. Choose it with --target, by name or "
        f"number: {listed(numeric)}."
    )


def may_be_a_speed(name: str, unit: str) -> bool:
    """Whether nothing says that the column is anything else."""
    kind = kind_of(name, unit)
    is_other = _is_ruled_out(name) or OTHER_TARGETS.search(in_english(name))
    return kind == "speed" or unit in SPEED_UNITS or (kind == "unknown" and not is_other)


def is_demand(name: str) -> bool:
    return bool(DEMAND.search(in_english(name)))


def _is_ruled_out(name: str) -> bool:
    """A change, a share, a capacity, a forecast, or another source of power."""
    return "%" in name or bool(NEVER_THE_TARGET.search(in_english(name)))


def _is_bare_wind(name: str, kinds: Mapping[str, str]) -> bool:
    return kinds[name] == "unknown" and bool(WIND.search(in_english(name)))


def _plausible(
    names: Sequence[str], kinds: Mapping[str, str], units: Mapping[str, str]
) -> list[str]:
    speeds, powers = (
        [name for name in names if kinds[name] == kind] for kind in ("speed", "power")
    )
    components = {name for pair in _pairs(names) for name in pair}
    unknown = [name for name in names if kinds[name] == "unknown" and name not in components]
    bare = [name for name in unknown if _is_bare_wind(name, kinds)]
    if of_wind := [name for name in powers if WIND.search(in_english(name))]:
        powers = of_wind
    elif bare and not speeds and all(_could_be_any_source(name, units) for name in powers):
        return bare
    return (
        speeds + powers
        or [name for name in unknown if ENERGY.search(in_english(name))]
        or [name for name in unknown if units.get(name) in SPEED_UNITS]
    )


def _could_be_any_source(name: str, units: Mapping[str, str]) -> bool:
    """Beside `Wind`, a column called power is the turbine's own; generation may be anything's."""
    return (
        bool(ANY_SOURCE.search(in_english(name)))
        or kind_of(re.sub(r"[(\[].*", "", name)) != "power"
    )


def _pairs(names: Sequence[str]) -> list[tuple[str, str]]:
    by_lower = {name.lower(): name for name in names}
    partners = {
        name: EASTWARD.sub(lambda m: "v" if m[0] == "u" else "northward", name.lower(), count=1)
        for name in names
    }
    return [(u, by_lower[v]) for u, v in partners.items() if v != u.lower() and v in by_lower]


def speed_from_components(
    numeric: Sequence[str], units: Mapping[str, str], wanted: str | None
) -> tuple[str, str, str] | None:
    """A name for the speed at the greatest height, and its u and v, if that is to be the target."""

    def height(name: str) -> int:
        return max(map(int, re.findall(r"\d+", name)), default=0)

    pairs = _pairs(numeric)
    if not pairs:
        return None
    u, v = max(pairs, key=lambda pair: height(pair[0]))
    name = "wind speed" + f" at {height(u)} m" * bool(height(u))
    kinds = {each: kind_of(each, units.get(each, "")) for each in numeric}
    others = [
        each
        for each in numeric
        if not _is_ruled_out(each) and all(each not in pair for pair in pairs)
    ]
    has_target = _plausible(others, kinds, units) or any(
        UNNAMED_TARGET.fullmatch(in_english(n)) for n in others
    )
    return (
        (name, u, v)
        if name not in numeric and (wanted == name or not (wanted or has_target))
        else None
    )
