"""What the scripts that rerun each thesis's comparison have in common."""

from collections.abc import Callable, Mapping
from typing import Any

import click

from searchlab.cli import options, wind_options
from searchlab.cli.command import Command
from searchlab.cli.compare import run_comparison
from searchlab.cli.terminal import print_frame
from searchlab.options.config import with_config

Entrants = Mapping[str, Mapping[str, Any]]


def script(description: str | None) -> Callable[[Callable[..., None]], click.Command]:
    """A command with the options of `searchlab compare`."""

    def decorate(function: Callable[..., None]) -> click.Command:
        repeats = options.option("--repeats", "N", "Seeds for each model.")
        return click.command(cls=Command, help=description)(
            repeats(wind_options.searching(function))
        )

    return decorate


def compare_entrants(entrants: Entrants, defaults: Mapping[str, Any], **arguments: Any) -> None:
    """The user's options win over the script's, and a budget or parameter over an entrant's."""
    given = {**defaults, **with_config(options.given(arguments))}
    overridden = given.get("params", {})
    models = {
        label: {name: value for name, value in own.items() if name not in given}
        | {"params": {k: v for k, v in own.get("params", {}).items() if k not in overridden}}
        for label, own in entrants.items()
    }
    comparison = run_comparison(given | {"models": models})
    results = comparison.results
    for column, title in (("gain_over_persistence", "MAE gain over persistence"), ("mape", "MAPE")):
        seeing = ", SEEING THE FUTURE" * comparison.summary["sees_the_future"]
        click.echo(f"\n{title} in per cent, by horizon{seeing}:")
        table = results.pivot_table(column, ["data", "model"], "horizon", sort=False)
        print_frame(table.reset_index(), digits=1)
