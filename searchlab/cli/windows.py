"""searchlab windows"""

from typing import Any

import click

from searchlab.cli import decisions, options, wind_options
from searchlab.cli.command import Command
from searchlab.cli.power import turbine_from

SHOWN = 5


@click.command(cls=Command)
@click.argument("folder")
@options.option("--hours", "N", "The length of a window. [6]", type=float)
@options.option("--below", "LIMIT", "Rank by the chance of staying below this.", type=float)
@options.option("--between", "HOURS", "The hours of the day to keep to, such as 07:00-18:00.")
@decisions.out("windows")
@wind_options.forecasting
@wind_options.own_model
@wind_options.turbine
def windows(folder: str, model: str | None, out: str, **arguments: Any) -> None:
    """The best spans for maintenance after DATA, from the model in FOLDER."""
    import searchlab
    from searchlab.cli.terminal import print_frame
    from searchlab.wind.report import decision_charts

    given = options.given(arguments)
    turbine, forecaster = turbine_from(given), searchlab.load(folder, model=model)
    table = searchlab.windows(forecaster, turbine=turbine, **given)
    print_frame(table[table["rank"] <= SHOWN])
    decisions.write(table, out, decision_charts.windows, forecaster.encoding.first.target)
