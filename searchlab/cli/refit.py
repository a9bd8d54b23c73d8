"""searchlab refit"""

from typing import Any

import click

from searchlab.cli import options
from searchlab.cli.command import Command


@click.command(cls=Command)
@click.argument("folder")
@options.fleet
@options.origin
@options.own_model
@options.option("--out", "DIR", "Where to save the new model.", required=True)
def refit(folder: str, model: str | None, out: str, **arguments: Any) -> None:
    """Fit the winner in FOLDER on all of DATA, without searching again."""
    from searchlab.forecasting.storage import load

    forecaster, given = load(folder, model=model), options.given(arguments)
    origin = given.pop("origin", None)
    fleet = forecaster.read_fleet(**given)
    refitted = forecaster.refit(fleet, origin=origin)
    left_out = [f"Site {name!r} was left out. {why}" for name, why in refitted.left_out.items()]
    for note in dict.fromkeys([*fleet.warnings, *left_out, *refitted.notes_on_memory]):
        click.echo(f"Note: {note}", err=True)
    refitted.save(out)
    click.echo(f"Saved. Forecast with: searchlab forecast {out} DATA")
