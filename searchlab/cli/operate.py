"""searchlab operate"""

import click

from searchlab.cli import options
from searchlab.cli.command import Command
from searchlab.wind.forecasting.options import TimingOptions

WARNED = 3


@click.command(cls=Command)
@click.argument("job")
@options.options_of(TimingOptions, only=["now"])
@options.flag("--reissue", "Issue a new revision of the current forecast.")
def operate(job: str, now: str | None, reissue: bool | None) -> None:
    """Issue the forecast that is due, score earlier ones and refit, as the TOML file JOB says.

    It exits with 0 if all is well, and with 3 if the forecast is out but there are alerts. If there
    is no forecast, it exits with 2 for a mistake in the job and with 1 otherwise.
    """
    import searchlab
    from searchlab.cli.terminal import PrintedSteps, say

    status = searchlab.operate(job, now=now, reissue=bool(reissue), progress=PrintedSteps())
    say(f"Issued {status['file']}")
    for alert in status["alerts"]:
        click.echo(f"Alert: {alert}", err=True)
    raise click.exceptions.Exit(WARNED if status["alerts"] else 0)
