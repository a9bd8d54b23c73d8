"""searchlab forecast"""

from typing import Any

import click

from searchlab.cli import decisions, options, wind_options
from searchlab.cli.command import Command
from searchlab.cli.power import turbine_from
from searchlab.wind.forecasting.options import DeliveryOptions


@click.command(cls=Command)
@click.argument("folder")
@wind_options.forecasting
@options.options_of(DeliveryOptions)
@options.option("--scenarios", "N", "Add N possible paths, and write them out.", type=int)
@options.option("--out", "NAME", "Write NAME.csv too, and NAME.png of any scenarios. [scenarios]")
@wind_options.own_model
@wind_options.turbine
def forecast(folder: str, model: str | None, out: str | None, **arguments: Any) -> None:
    """Print the next steps after DATA as CSV, from the model in FOLDER: a run's or a job's."""
    from searchlab.support.files import safe_for_spreadsheets
    from searchlab.wind.decisions.power_curves import check_is_speed
    from searchlab.wind.forecasting.forecaster import load

    given = options.given(arguments)
    turbine, forecaster = turbine_from(given), load(folder, model=model)
    own = forecaster.encoding.first
    if turbine:
        check_is_speed(own.target, own.unit)
    table = forecaster.forecast(**given)
    if turbine:
        table = turbine.with_power(table, own.unit, has_total=bool(forecaster.total))
    if given.get("scenarios"):
        from searchlab.wind.report.decision_charts import scenarios

        decisions.write(table, out or "scenarios", scenarios, own.target)
    elif out:
        decisions.write(table, out)
    text = safe_for_spreadsheets(decisions.with_times_as_text(table))
    click.echo(text.to_csv(index=False, lineterminator="\n"), nl=False)
