"""searchlab ramps"""

from typing import Any

import click

from searchlab.cli import decisions, options, wind_options
from searchlab.cli.command import Command


@click.command(cls=Command)
@click.argument("folder")
@options.option("--size", "X", "A change in the data's unit, or a share of the capacity. [30%]")
@options.option("--within", "TIME", "The longest time that the change may take. [4h]")
@decisions.out("ramps")
@wind_options.forecasting
@wind_options.own_model
def ramps(folder: str, model: str | None, out: str, **arguments: Any) -> None:
    """For each step after DATA, the probability of a ramp, from the model in FOLDER."""
    import searchlab
    from searchlab.cli.terminal import print_frame
    from searchlab.wind.report import decision_charts

    forecaster = searchlab.load(folder, model=model)
    table = searchlab.ramps(forecaster, **options.given(arguments))
    print_frame(table.drop(columns="origin"), digits=2)
    decisions.write(table, out, decision_charts.ramps, forecaster.encoding.first.target)
