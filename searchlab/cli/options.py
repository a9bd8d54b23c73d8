"""Click's options, made from their declarations. Each is None unless given."""

from collections.abc import Callable, Collection, Mapping
from typing import Any

import click

from searchlab.options.declaring import COMMON, Option, declared

Decorator = Callable[[Any], Any]


class Headed(click.Option):
    """An option that knows its heading in `--help`."""

    def __init__(self, *arguments: Any, heading: str = COMMON, **named: Any) -> None:
        super().__init__(*arguments, **named)
        self.heading = heading


def together(*decorators: Decorator) -> Decorator:
    def apply(command: Any) -> Any:
        for decorator in reversed(decorators):
            command = decorator(command)
        return command

    return apply


def option(name: str, metavar: str, text: str, **more: Any) -> Decorator:
    return click.option(name, metavar=metavar, help=text, cls=Headed, **more)


def flag(name: str, text: str, **more: Any) -> Decorator:
    return click.option(name, is_flag=True, default=None, help=text, cls=Headed, **more)


def given(arguments: Mapping[str, Any]) -> dict[str, Any]:
    """The arguments as keywords of the Python functions."""
    options = {name: value for name, value in arguments.items() if value not in (None, ())}
    if "param" in options:
        pairs = [text.partition("=") for text in options.pop("param")]
        if not all(value for _, _, value in pairs):
            raise click.UsageError("Write --param as NAME=VALUE, NAME=A,B or NAME=LOW:HIGH.")
        options["params"] = {name.strip().replace("-", "_"): value for name, _, value in pairs}
    return options


def _option_for(keyword: str, own: Option) -> Decorator:
    name = "param" if keyword == "params" else keyword.replace("_", "-")
    if own.form == "on or off" or not own.value:
        negative = f"/--no-{name}" * (own.form == "on or off")
        return flag(f"--{name}{negative}", own.help, heading=own.heading)
    return option(
        f"--{name}", own.value, own.help, multiple=own.form == "repeated", heading=own.heading
    )


def options_of(*groups: Any, only: Collection[str] = ()) -> Decorator:
    """The options of these dataclasses, or else `only` some of them."""
    known = declared(*groups)
    return together(*(_option_for(name, known[name]) for name in only or known))


def with_data(*groups: Any) -> Decorator:
    return together(click.argument("data", nargs=-1), options_of(*groups))
