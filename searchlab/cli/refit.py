"""searchlab refit"""

from typing import Any

import click

from searchlab.cli import options
from searchlab.cli.command import Command
from searchlab.keywords import SearchOptions


@click.command(cls=Command)
@click.argument("folder")
@options.forecasting
@options.options_of(SearchOptions, only=["capacity"])
@options.own_model
@options.option("--out", "DIR", "Where to save the new model.", required=True)
def refit(folder: str, model: str | None, out: str, **arguments: Any) -> None:
    """Fit the winner in FOLDER on all of DATA, without searching again."""
    from searchlab.cli.terminal import PrintedSteps
    from searchlab.forecasting.forecaster import load

    load(folder, model=model).refit(progress=PrintedSteps(), **options.given(arguments)).save(out)
    click.echo(f"Saved. Forecast with: searchlab forecast {out} DATA")
