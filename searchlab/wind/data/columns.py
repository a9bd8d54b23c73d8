"""What a column's name says, in English, Portuguese or another of `languages`."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from functools import lru_cache

from searchlab.exceptions import InputError, unknown_name
from searchlab.support.wording import listed
from searchlab.wind.data.languages import translated

SPEED = re.compile(
    r"\b(\w*speed|spd|wspd?|wdsp|ws|si 100?|wnd?spd|vel|veloc\w*|vvento|anem\w*|ff|sknt|sped|"
    r"awnd)\b"
)
POWER = re.compile(r"\b(\w*power|pwr|potencia|pot|generation|geracao|production|producao)\b")
WIND = re.compile(r"\b(wind|vento\w*|viento)\b")
ENERGY = re.compile(r"\b(energy|energia|output)\b")
DIRECTION = re.compile(r"\b(\w*direction|dir|direc\w*|wi?n?dd?ir|wd|drct|vane|bearing|azimuth)\b")
STATISTIC = re.compile(
    r"\b(std\w*|sd|dev\w*|desv\w*|dp|sigma|variance|turbul\w*|ti|flag|flg|qc|qn|quality|status|count|"
    r"code|source|uncert\w*)\b"
)
NOT_THE_MEAN = re.compile(
    r"\b(\w*gust\w*|gst|raj\w*|peak|pico|max\w*|min|minim\w*|rotor|generator|gerador|rpm|shaft|fan|"
    r"theoretical|teoric\w*|curve|curva|forecast|previs\w*|solar|reactive|reativa|apparent|factor|"
    r"fator|rated|nominal|installed|instalada|setpoint|limit|supply|vertical|component\w*|chill|run)\b"
)
OTHER_QUANTITY = re.compile(r"\b(temp\w*|press\w*|h?umid\w*|rh|rain|precip\w*|chuva|radia\w*)\b")
UNITS = {
    "m/s": r"m\s*/\s*s(ec)?|m\s?s\s?\^?-1|mps|met(re|er)s?\s*(/|per)\s*second|(?<=_)m_?s",
    "km/h": r"km\s*/?\s*h|kph",
    "mph": r"mp/?h",
    "kn": r"kn|kts?|knots?",
    "kWh": r"kwh",
    "MWh": r"mwh",
    "kW": r"kw",
    "MW": r"mw(med)?",
    "GW": r"gw",
    "W": r"(?<=[(\[])w(?=[)\]])|watts?|(?<=power_)w",
}
METRES_A_SECOND = {"m/s": 1.0, "km/h": 1 / 3.6, "mph": 0.44704, "kn": 1852 / 3600}
SPEED_UNITS = tuple(METRES_A_SECOND)
IN_MEGAWATTS = {"W": 1e-6, "kW": 1e-3, "MW": 1.0, "GW": 1e3}


def folded(name: str) -> str:
    """`name` without case, accents or extra spaces."""
    if not (text := str(name)).isascii():
        letters = unicodedata.normalize("NFKD", text)
        text = "".join(c for c in letters if not unicodedata.combining(c))
    return " ".join(text.casefold().split())


@lru_cache(maxsize=4096)
def words(name: str) -> str:
    """`name` as plain words: `Spd80mNStd` gives `spd 80 m n std`."""
    name = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})", " ", str(name))
    return " ".join(re.findall(r"[a-z]+|\d+|[^\W\da-z_]+", folded(name)))


@lru_cache(maxsize=4096)
def in_english(name: str) -> str:
    """Its `words`, with those that matter translated."""
    return translated(words(str(name).replace("\u0131", "i")))


def unit_of(text: str) -> str:
    for unit, pattern in UNITS.items():
        if re.search(rf"(?<![a-z])({pattern})(?![a-z])", folded(text).replace("−", "-")):  # noqa: RUF001
            return unit
    return ""


def without_unit(name: str) -> str:
    """`name` as plain words without any unit: `ws_kn` and `WS (m/s)` both give `ws`."""
    text = folded(name)
    if unit := unit_of(name):
        text = re.sub(rf"(?<![a-z])({UNITS[unit]})(?![a-z])", " ", text)
    return words(text).replace(" ", "")


def kind_of(name: str, unit: str = "") -> str:
    """`speed`, `power`, `direction`, `other` (some other quantity), or `unknown`."""
    text = re.sub(r"\d+ min\b", "", in_english(name))
    unit = unit or unit_of(name)
    if STATISTIC.search(text):
        return "other"
    if DIRECTION.search(text) or (WIND.search(text) and re.search(r"\bdeg(rees)?\b", text)):
        return "direction"
    if NOT_THE_MEAN.search(text) or OTHER_QUANTITY.search(text):
        return "other"
    if SPEED.search(text) or (WIND.search(text) and unit in SPEED_UNITS):
        return "speed"
    if POWER.search(text) or (unit and unit not in SPEED_UNITS):
        return "power"
    return "unknown"


def find_column(columns: Iterable[str], wanted: str, numbered: Sequence[str] = ()) -> str:
    """The column called `wanted`, whatever its case, accents and unit, or with that number."""
    names = list(columns)

    def bare(name: str) -> str:
        return words(re.sub(r"[(\[].*", "", name)).replace(" ", "")

    for form in (str, folded, lambda name: words(name).replace(" ", ""), bare):
        asked = form(wanted) if form is not bare else words(wanted).replace(" ", "")
        matches = [name for name in names if asked and form(name) == asked]
        if len(matches) == 1:
            return matches[0]
        if matches:
            raise InputError(f"{wanted!r} could be any of {listed(matches)}. Give the full name.")
    if wanted.isdecimal() and 1 <= int(wanted) <= len(numbered):
        if numbered[int(wanted) - 1] not in names:
            raise InputError(f"Column {wanted}, {numbered[int(wanted) - 1]!r}, holds no values.")
        return numbered[int(wanted) - 1]
    raise unknown_name("column", wanted, names)


QUANTILES = r"^q\d"
"""It matches the names that `quantile_name` gives."""


def quantile_name(level: float) -> str:
    return f"q{100 * level:g}"


def wind_components(names: Sequence[str]) -> list[tuple[str, str]]:
    """The pairs of a u and its v, such as u100 and v100."""
    by_lower = {name.lower(): name for name in names}
    partners = {name: re.sub(r"(?<![a-z])u(?![a-z])", "v", name.lower(), count=1) for name in names}
    return [
        (name, by_lower[partner])
        for name, partner in partners.items()
        if partner != name.lower() and partner in by_lower
    ]
