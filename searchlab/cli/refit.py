"""searchlab refit"""

from typing import Any

import click

from searchlab.cli import options, wind_options
from searchlab.cli.command import Command
from searchlab.wind.data.options import InputFiles, ReadOptions
from searchlab.wind.forecasting.options import ForecastOptions
from searchlab.wind.search.settings import ProblemOptions


@click.command(cls=Command)
@click.argument("folder")
@options.with_data(InputFiles, ReadOptions)
@options.options_of(ForecastOptions, only=["origin", "now", "strict", "ignore"])
@options.options_of(ProblemOptions, only=["capacity"])
@wind_options.own_model
@options.option("--out", "DIR", "Where to save the new model.", required=True)
def refit(folder: str, model: str | None, out: str, **arguments: Any) -> None:
    """Fit the winner in FOLDER on all of DATA, without searching again."""
    from searchlab.cli.terminal import PrintedSteps
    from searchlab.wind.forecasting.forecaster import load

    load(folder, model=model).refit(progress=PrintedSteps(), **options.given(arguments)).save(out)
    click.echo(f"Saved. Forecast with: searchlab forecast {out} DATA")
