"""Declaring an option. `--help`, `help()`, TOML files and the checks all read that declaration."""

import inspect
import textwrap
from collections.abc import Callable, Mapping
from dataclasses import MISSING, dataclass, field, fields
from typing import Any, Literal, TypeVar

from searchlab.exceptions import InputError, unknown_name

Function = TypeVar("Function", bound=Callable[..., Any])
Options = TypeVar("Options")
Check = Callable[[Any], Any]
"""From what a user gave to the field's value. Its ValueError says what the value must be."""

COMMON = "Common options"


@dataclass(frozen=True)
class Option:
    heading: str
    """The part of `--help` that it stands in."""
    value: str
    """What stands for the value there; empty for a switch."""
    help: str
    """It ends with the default in brackets, where there is one."""
    check: Check | None = None
    form: Literal["once", "repeated", "on or off"] = "once"

    def field(self, default: Any = None, *, factory: Any = MISSING) -> Any:
        if factory is not MISSING:
            return field(default_factory=factory, metadata={"option": self})
        return field(default=default, metadata={"option": self})


def declared(*groups: Any) -> dict[str, Option]:
    return {each.name: each.metadata["option"] for group in groups for each in fields(group)}


def checked(given: Mapping[str, Any], *groups: Any) -> dict[str, Any]:
    """The options of these classes that were really given, each after its check."""
    values = {}
    for name, option in declared(*groups).items():
        if (value := given.get(name)) is None:
            continue
        try:
            values[name] = option.check(value) if option.check else value
        except InputError:
            raise
        except ValueError as wanted:
            raise InputError(
                f"--{name.replace('_', '-')} must be {wanted}, not {value!r}."
            ) from None
    return values


def parsed(given: Mapping[str, Any], group: type[Options]) -> Options:
    """One class's options from among all that were given. None stands for the default."""
    return group(**checked(given, group))


def refuse_unknown(
    given: Mapping[str, Any], *groups: Any, hints: Mapping[str, str] | None = None
) -> None:
    """`hints` has a sentence for each name that users know from other libraries."""
    known = declared(*groups)
    for name in given:
        if hints and name in hints:
            raise InputError(f"Unknown option {name!r}. {hints[name]}")
        if name not in known:
            raise unknown_name("option", name, known)


def explained(*groups: Any) -> Callable[[Function], Function]:
    """Spells a function's `**options` out as these classes' fields, in its signature and Args."""

    def decorate(function: Function) -> Function:
        signature, options = inspect.signature(function), declared(*groups)
        *own, rest = signature.parameters.values()
        kinds = {each.name: each.type for group in groups for each in fields(group)}
        named = [
            rest.replace(name=name, kind=rest.KEYWORD_ONLY, default=None, annotation=kind)
            for name, kind in kinds.items()
        ]
        function.__signature__ = signature.replace(parameters=own + named)  # type: ignore[attr-defined]
        lines = [
            textwrap.fill(
                f"{name}: {each.help}",
                92,
                initial_indent=" " * 4,
                subsequent_indent=" " * 8,
                break_on_hyphens=False,
            )
            for name, each in options.items()
        ]
        head, mark, example = inspect.cleandoc(function.__doc__ or "").partition("\n\nExample:")
        function.__doc__ = "\n".join([head, *lines]) + mark + example
        return function

    return decorate
