"""A user's own code: loading it by name, telling it from libraries, and noticing a change in it."""

import ast
import importlib
import importlib.util
import sys
import sysconfig
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

from searchlab.exceptions import InputError, unknown_name


def loaded(*addresses: str) -> list[Any]:
    """What each `FILE.py:NAME` or `module:NAME` names. A file runs once, however often it comes."""
    modules: dict[str, ModuleType] = {}
    found = []
    for address in addresses:
        source, _, name = address.rpartition(":")
        if not source:
            raise InputError(f"Write {address!r} as FILE.py:NAME.")
        module = modules[source] = modules.get(source) or _imported(source)
        if not hasattr(module, name):
            raise unknown_name(f"name in {source}:", name, [n for n in dir(module) if n[0] != "_"])
        found.append(getattr(module, name))
    return found


def _imported(source: str) -> ModuleType:
    beside = str(Path(source).resolve().parent)
    sys.path.insert(0, beside)  # As for a script, so that it finds the modules beside it.
    try:
        if not source.endswith(".py"):
            return importlib.import_module(source)
        spec = importlib.util.spec_from_file_location(f"user_{Path(source).stem}", source)
        assert spec and spec.loader
        sys.modules[spec.name] = module = importlib.util.module_from_spec(spec)
        spec.loader.exec_module(module)
    except Exception as error:
        raise InputError(f"Cannot load {source}: {type(error).__name__}: {error}") from error
    finally:
        sys.path.remove(beside)
    return module


def is_users_own(module: ModuleType) -> bool:
    """Whether it is an imported file, and no part of Python, searchlab or an installed package."""
    path = getattr(module, "__file__", None) or ""
    return (
        path.endswith(".py")
        and module.__name__.split(".")[0] not in ("searchlab", "__main__", "__mp_main__")
        and "-packages" not in path
        and not path.startswith(sysconfig.get_path("stdlib"))
    )


def own_modules_behind(*things: Any) -> list[ModuleType]:
    """The user's modules that these functions or classes come from or name, at any remove."""
    found: dict[str, ModuleType] = {}
    waiting = list(things)
    for function in (each for each in things if isinstance(each, FunctionType)):
        waiting += [function.__globals__.get(name) for name in names_in(function.__code__)]
    while waiting:
        thing = waiting.pop()
        named = thing if isinstance(thing, FunctionType | type) else type(thing)
        module = thing if isinstance(thing, ModuleType) else sys.modules.get(named.__module__)
        if (
            module
            and module.__name__ not in found
            and is_users_own(module)
            and sys.modules.get(module.__name__) is module
        ):
            found[module.__name__] = module
            waiting += list(vars(module).values())
    return list(found.values())


def source_of(module: ModuleType) -> str:
    """Without its comments and layout."""
    try:
        return ast.unparse(ast.parse(Path(module.__file__ or "").read_bytes()))
    except (OSError, SyntaxError):
        return ""


def code_of(function: FunctionType, seen: set[Any] | None = None) -> str:
    """What it and the functions of its own module that it calls do, wherever they stand."""
    seen = {function} if seen is None else seen
    text = _described(function.__code__)
    for name in sorted(names_in(function.__code__)):
        other = function.__globals__.get(name)
        if (
            isinstance(other, FunctionType)
            and other.__globals__ is function.__globals__
            and other not in seen
        ):
            seen.add(other)
            text += code_of(other, seen)
    return text


def names_in(code: CodeType) -> set[str]:
    inner = (names_in(each) for each in code.co_consts if isinstance(each, CodeType))
    return set(code.co_names).union(*inner)


def texts_in(code: CodeType) -> set[str]:
    inner = (texts_in(each) for each in code.co_consts if isinstance(each, CodeType))
    return {each for each in code.co_consts if isinstance(each, str)}.union(*inner)


def _described(code: object) -> str:
    if isinstance(code, CodeType):
        return repr([code.co_code, code.co_names, *map(_described, code.co_consts)])
    return repr(sorted(map(repr, code)) if isinstance(code, frozenset) else code)
