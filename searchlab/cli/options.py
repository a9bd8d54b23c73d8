"""Options that several commands share. Each is None unless given, so defaults live in one place."""

from collections.abc import Callable, Collection, Mapping
from typing import Any

import click

from searchlab import keywords

Decorator = Callable[[Any], Any]


def _group(*decorators: Decorator) -> Decorator:
    def apply(command: Any) -> Any:
        for decorator in reversed(decorators):
            command = decorator(command)
        return command

    return apply


def option(name: str, metavar: str, text: str, **more: Any) -> Decorator:
    return click.option(name, metavar=metavar, help=text, **more)


def flag(name: str, text: str) -> Decorator:
    return click.option(name, is_flag=True, default=None, help=text)


def given(arguments: Mapping[str, Any]) -> dict[str, Any]:
    """The arguments as keywords of the Python functions."""
    options = {name: value for name, value in arguments.items() if value not in (None, ())}
    if "param" in options:
        pairs = [text.partition("=") for text in options.pop("param")]
        if not all(value for _, _, value in pairs):
            raise click.UsageError("Write --param as NAME=VALUE, NAME=A,B or NAME=LOW:HIGH.")
        options["params"] = {name.strip().replace("-", "_"): value for name, _, value in pairs}
    return options


def _option_for(keyword: str, explanation: keywords.Help) -> Decorator:
    name = "param" if keyword == "params" else keyword.replace("_", "-")
    if explanation.form == "on or off":
        return click.option(f"--{name}/--no-{name}", default=None, help=explanation.text)
    if not explanation.value:
        return flag(f"--{name}", explanation.text)
    kind = click.IntRange(0) if keyword == "header" else None
    is_repeated = explanation.form == "repeated"
    return option(f"--{name}", explanation.value, explanation.text, multiple=is_repeated, type=kind)


def options_of(group: Any, only: Collection[str] = ()) -> Decorator:
    """DATA and the options of a class in `keywords`, or else `only` some of those options."""
    known = keywords.options_in(group)
    chosen = [_option_for(name, known[name][1]) for name in only or known]
    return _group(*[click.argument("data", nargs=-1)] * (not only), *chosen)


reading = options_of(keywords.ReadingOptions)
fleet = options_of(keywords.FleetOptions)
forecasting = options_of(keywords.ForecastOptions)
searching = options_of(keywords.SearchOptions)
store = options_of(keywords.SearchOptions, only=["tracking_uri"])

POSITIVE = click.FloatRange(0, min_open=True)
turbine = _group(
    option("--power-curve", "FILE", "Speed in m/s and power, in two columns; or `paper`."),
    option("--hub-height", "M", "The hub's height. [that of the measurement]", type=POSITIVE),
    option("--measured-height", "M", "The anemometer's height. [10]", type=POSITIVE),
    option("--shear", "ALPHA", "The power law's exponent. [1/7]", type=click.FloatRange(0, 1)),
    option("--elevation", "M", "Sets the air's density.", type=click.FloatRange(-500, 6000)),
    option("--density", "KG/M3", "The air's density. [1.225]", type=click.FloatRange(0.5, 1.6)),
)

own_model = option("--model", "FILE.py:NAME", "The family, if it is one of your own.")
