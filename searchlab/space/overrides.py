"""A user's changes to a space: fix a parameter, list its values, or give it another range."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from searchlab.exceptions import InputError, unknown_name
from searchlab.space.parameters import Choice, Integer, Parameter, Real
from searchlab.space.space import WEIGHT_SEED, Space

SWITCH_WORDS = {"true": True, "on": True, "yes": True, "1": True}
SWITCH_WORDS |= {"false": False, "off": False, "no": False, "0": False}


def overridden(space: Space, overrides: Mapping[str, Any]) -> Space:
    """Each override is a value, a list, a {low, high, log} table, or text: `a,b` or `low:high`."""
    if WEIGHT_SEED in overrides:
        space = space.seeded()
    parameters = dict(space.parameters)
    for name, wanted in overrides.items():
        if name not in parameters:
            raise unknown_name("parameter", name, space.seeded().parameters)
        try:
            parameters[name] = _changed(parameters[name], wanted)
        except InputError as error:
            raise InputError(f"Parameter {name}: {error}") from None
    return Space(parameters, space.weights)


def _changed(parameter: Parameter, wanted: Any) -> Parameter:
    if isinstance(wanted, Parameter):
        return replace(wanted, when=parameter.when, mutable=parameter.mutable)
    if isinstance(wanted, str):
        wanted = _parsed(wanted)
    if isinstance(wanted, Mapping):
        return _ranged(parameter, wanted)
    listed = wanted if isinstance(wanted, list | tuple) else [wanted]
    values = tuple(dict.fromkeys(_value(parameter, each) for each in listed))
    return Choice(values, when=parameter.when, mutable=parameter.mutable)


def _parsed(text: str) -> Any:
    if ":" not in text:
        return [part.strip() for part in text.split(",")]
    low, high, *scale = text.split(":")
    if scale not in ([], ["log"], ["linear"]):
        raise InputError(f"write a range as LOW:HIGH, LOW:HIGH:log or LOW:HIGH:linear, not {text}.")
    return {"low": low, "high": high} | ({"log": scale == ["log"]} if scale else {})


def _ranged(parameter: Parameter, wanted: Mapping[str, Any]) -> Parameter:
    if not isinstance(parameter, Real):
        raise InputError(f"it takes a list of values, not a range: {parameter.describe()}.")
    for key in wanted:
        if key not in ("low", "high", "log"):
            raise unknown_name("key", key, ("low", "high", "log"))
    low = _number(parameter, wanted.get("low", parameter.low))
    high = _number(parameter, wanted.get("high", parameter.high))
    return replace(parameter, low=low, high=high, log=wanted.get("log", parameter.log and low > 0))


def _value(parameter: Parameter, value: Any) -> Any:
    if isinstance(parameter, Real):
        return _number(parameter, value)
    assert isinstance(parameter, Choice)
    allowed = [*parameter.options, *parameter.also]
    if all(isinstance(option, bool) for option in allowed) and str(value).lower() in SWITCH_WORDS:
        return SWITCH_WORDS[str(value).lower()]
    for option in allowed:
        if str(option).lower() == str(value).lower():
            return option
    if all(type(option) in (int, float) for option in allowed):
        kind = Integer if all(type(option) is int for option in allowed) else Real
        return _number(kind(min(allowed), max(allowed)), value)
    raise unknown_name("value", value, allowed)


def _number(parameter: Real, value: Any) -> Any:
    try:
        number = float(value)
    except (TypeError, ValueError):
        raise InputError(f"{value!r} is not a number.") from None
    whole = isinstance(parameter, Integer)
    if not math.isfinite(number) or (whole and not number.is_integer()):
        raise InputError(f"{value!r} is not a {'whole' if whole else 'finite'} number.")
    floor = -math.inf if parameter.low < 0 else 1 if whole and parameter.low >= 1 else 0
    if number < floor:
        raise InputError(f"{value} is below its least possible value, {floor:g}.")
    if number > parameter.ceiling:
        raise InputError(f"{value} is above its greatest possible value, {parameter.ceiling:g}.")
    return int(number) if whole else number
