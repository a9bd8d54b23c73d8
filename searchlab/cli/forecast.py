"""searchlab forecast"""

from typing import Any

import click

from searchlab.cli import options
from searchlab.cli.command import Command
from searchlab.cli.power import turbine_from


@click.command(cls=Command)
@click.argument("folder")
@options.reading
@options.own_model
@options.turbine
def forecast(folder: str, model: str | None, **arguments: Any) -> None:
    """Print the next steps after DATA as CSV, from the model in FOLDER."""
    from searchlab.forecasting.storage import load

    given = options.given(arguments)
    turbine = turbine_from(given)
    forecaster = load(folder, model=model)
    series = forecaster.read(**given)
    for warning in series.warnings:
        click.echo(f"Note: {warning}", err=True)
    table = forecaster.forecast(series)
    if turbine:
        table = turbine.with_power(table, series.unit)
    click.echo(table.to_csv(index=False, lineterminator="\n"), nl=False)
