"""searchlab example"""

from pathlib import Path

import click

from searchlab.cli.command import Command


@click.command(cls=Command)
@click.argument("folder")
def example(folder: str) -> None:
    """Write the tutorial's simulated wind farm to FOLDER: power, weather runs and outages."""
    from searchlab.wind.data.simulated import ABOUT, write_simulated_farm

    write_simulated_farm(Path(folder))
    click.echo(ABOUT, nl=False)
