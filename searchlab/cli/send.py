"""searchlab send"""

import click

from searchlab.cli import options
from searchlab.cli.command import Command


@click.command(cls=Command)
@click.argument("folder")
@options.store
@options.option("--experiment", "NAME", "The MLflow experiment. [where the run is, or searchlab]")
def send(folder: str, tracking_uri: str | None, experiment: str | None) -> None:
    """Send MLflow whatever it lacks of the search or comparison in FOLDER."""
    from searchlab.runs.claim import locked
    from searchlab.runs.folder import Run, opened
    from searchlab.tracking import tracker
    from searchlab.tracking.store import Store

    results, store = opened(folder), Store(tracking_uri)
    runs = [*results.searches, results] if isinstance(results, Run) else results.runs
    with locked(results.folder):
        tracker.send(runs, store, experiment)
    click.echo(f"{store} is up to date with {folder}.")
