"""searchlab forecast"""

import warnings
from typing import Any

import click

from searchlab.cli import options
from searchlab.cli.command import Command
from searchlab.cli.power import turbine_from
from searchlab.exceptions import ForecastWarning


@click.command(cls=Command)
@click.argument("folder")
@options.fleet
@options.origin
@options.own_model
@options.turbine
def forecast(folder: str, model: str | None, **arguments: Any) -> None:
    """Print the next steps after DATA as CSV, from the model in FOLDER."""
    from searchlab.files import safe_for_spreadsheets
    from searchlab.forecasting.storage import load

    given = options.given(arguments)
    turbine = turbine_from(given)
    forecaster = load(folder, model=model)
    origin = given.pop("origin", None)
    fleet = forecaster.read_fleet(**given)
    with warnings.catch_warnings(action="ignore", category=ForecastWarning):
        table = forecaster.forecast(fleet, origin=origin)
    for note in (*fleet.warnings, *table.attrs["notes"]):
        click.echo(f"Note: {note}", err=True)
    if turbine:
        table = turbine.with_power(table, fleet.first.unit)
    click.echo(safe_for_spreadsheets(table).to_csv(index=False, lineterminator="\n"), nl=False)
