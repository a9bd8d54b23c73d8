"""Digests of what an objective computes, by which a resume notices that it has changed."""

import hashlib
import inspect
import sys
from collections.abc import Iterator, Mapping, Set
from contextlib import suppress
from datetime import date, timedelta
from functools import partial
from numbers import Number
from pathlib import PurePath
from types import FunctionType, ModuleType
from typing import Any

import joblib
import numpy as np
import pandas as pd
from scipy import sparse

from searchlab.space.values import described
from searchlab.support.user_code import code_of, is_users_own, names_in, source_of, texts_in

DATA = (str, bytes, Number, PurePath, date, timedelta, range, np.ndarray, np.generic)
TABLES = (pd.DataFrame, pd.Series, pd.Index, sparse.spmatrix, sparse.sparray)
DEEPEST = 6


def unwrapped(function: Any) -> Any:
    return unwrapped(function.func) if isinstance(function, partial) else function


def code_behind(function: Any) -> Any:
    """The plain function inside a partial, a method, a callable object or a decorator."""
    inner = inspect.unwrap(unwrapped(function))
    if inspect.isroutine(inner) and not inspect.ismethod(inner):
        return inner
    return getattr(inner, "__func__", type(inner).__call__)


def code_digest(function: Any) -> str:
    """A script or notebook also holds the call that resumes, so only its function counts."""
    inner = code_behind(function)
    module = sys.modules.get(getattr(inner, "__module__", None) or "")
    text = source_of(module) if module and is_users_own(module) else ""
    text += code_of(inner) if isinstance(inner, FunctionType) else ""
    return hashlib.sha256(text.encode()).hexdigest()[:16]


def data_digest(data: Any) -> str | None:
    try:
        return str(joblib.hash(data))[:16]
    except Exception:
        return None  # What cannot be pickled can still be used without workers.


def value_digests(function: Any) -> dict[str, str | None]:
    """A digest of each value that the function reads from outside its arguments, by name.

    These are a partial's arguments, defaults, and the variables of its closure and its module.
    """
    return {name: data_digest(value) for name, value in _values_behind(function, set())}


def _values_behind(function: Any, seen: set[Any]) -> Iterator[tuple[str, Any]]:
    inner, values = code_behind(function), _bound_arguments(function)
    if inner in seen:
        return
    seen.add(inner)
    mentioned: set[str] = set()
    if isinstance(inner, FunctionType):
        mentioned = names_in(inner.__code__) | texts_in(inner.__code__)
        values = _variables_of(inner) | values
        owner = getattr(unwrapped(function), "__self__", unwrapped(function))
        if not inspect.isroutine(owner):  # Its other methods may read any attribute.
            values |= {f"self.{name}": own for name, own in getattr(owner, "__dict__", {}).items()}
    for name, value in values.items():
        if _is_users_function(value):
            yield name, code_digest(value)
            yield from ((f"{name}.{n}", own) for n, own in _values_behind(value, seen))
        elif not isinstance(value, ModuleType):
            yield name, _content(value, mentioned)


def _bound_arguments(function: Any) -> dict[str, Any]:
    if not isinstance(function, partial):
        return {}
    by_place = {f"argument {place}": own for place, own in enumerate(function.args, 1)}
    return _bound_arguments(function.func) | by_place | function.keywords


def _variables_of(function: FunctionType) -> dict[str, Any]:
    code, known = function.__code__, function.__globals__
    values = {name: known[name] for name in sorted(names_in(code)) if name in known}
    for name, cell in zip(code.co_freevars, function.__closure__ or (), strict=True):
        with suppress(ValueError):  # It has no value yet.
            values[name] = cell.cell_contents
    arguments = inspect.signature(function).parameters.values()
    return values | {own.name: own.default for own in arguments if own.default is not own.empty}


def _is_users_function(value: Any) -> bool:
    if not isinstance(value, FunctionType | partial):
        return False
    name = getattr(code_behind(value), "__module__", None) or ""
    module = sys.modules.get(name)
    return name == "__main__" or module is None or is_users_own(module)


def _content(value: Any, mentioned: Set[str], depth: int = 0) -> Any:
    """The plain data in a value, which is the same in every process.

    Of a dict or an object it takes the entries that the code mentions, since settings often hold
    `resume` or `budget` beside what the objective reads.
    """
    if value is None or isinstance(value, DATA + TABLES):
        return value
    if inspect.isroutine(value) or inspect.isclass(value):
        return described(value)
    if depth == DEEPEST:
        return None
    inside = partial(_content, mentioned=mentioned, depth=depth + 1)
    if isinstance(value, list | tuple):
        return [inside(each) for each in value]
    if isinstance(value, Set):
        return sorted(repr(inside(each)) for each in value)
    if isinstance(value, Mapping):
        keys = [key for key in value if key in mentioned] or (value if type(value) is dict else ())
        return {described(key): inside(value[key]) for key in keys}
    if hasattr(type(value), "get_params"):
        with suppress(Exception):
            return type(value).__name__, _content(value.get_params(), set(), depth + 1)
    attributes = getattr(value, "__dict__", {})
    return {name: inside(own) for name, own in attributes.items() if name in mentioned}
