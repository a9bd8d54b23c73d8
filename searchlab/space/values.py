"""Parameters' values in JSON, and back again unchanged."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from searchlab.space.parameters import Choice, Parameter

TUPLE, OPTION = "$tuple", "$option"


def stored(params: Mapping[str, Any], parameters: Mapping[str, Parameter]) -> dict[str, Any]:
    """An option that JSON cannot hold, such as a function, is stored as its place in the list."""
    return {name: _stored(value, parameters.get(name)) for name, value in params.items()}


def restored(params: Mapping[str, Any], parameters: Mapping[str, Parameter]) -> dict[str, Any]:
    """Where its parameter is not given, such an option comes back as its description."""
    return {name: _restored(value, parameters.get(name)) for name, value in params.items()}


def described(value: Any) -> str:
    """The same in every process, as an address in memory would not be."""
    return getattr(value, "__name__", None) or re.sub(r" at 0x\w+", "", str(value))


def _stored(value: Any, parameter: Parameter | None) -> Any:
    try:
        return _as_json(value)
    except TypeError:
        place = parameter.place_of(value) if isinstance(parameter, Choice) else None
        return {OPTION: place, "text": described(value)}


def _as_json(value: Any) -> Any:
    value = value.item() if isinstance(value, np.generic) else value
    if value is None or type(value) in (str, bool, int, float):
        return value
    if type(value) in (list, tuple):
        items = [_as_json(item) for item in value]
        return items if isinstance(value, list) else {TUPLE: items}
    if type(value) is dict and all(type(key) is str and key[:1] != "$" for key in value):
        return {key: _as_json(item) for key, item in value.items()}
    raise TypeError


def _restored(value: Any, parameter: Parameter | None = None) -> Any:
    if isinstance(value, list):
        return [_restored(item) for item in value]
    if not isinstance(value, dict):
        return value
    if TUPLE in value:
        return tuple(_restored(value[TUPLE]))
    if OPTION not in value:
        return {key: _restored(item) for key, item in value.items()}
    options = parameter.options if isinstance(parameter, Choice) else ()
    alike = [each for each in options if described(each) == value["text"]]
    if len(alike) > 1 and value[OPTION] in range(len(options)):
        return options[value[OPTION]]
    return alike[0] if alike else value["text"]
