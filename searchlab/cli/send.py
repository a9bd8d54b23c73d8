"""searchlab send"""

from pathlib import Path

import click

from searchlab.cli import options
from searchlab.cli.command import Command
from searchlab.study.options import RunOptions


@click.command(cls=Command)
@click.argument("folder")
@options.options_of(RunOptions, only=["tracking_uri"])
@options.option("--experiment", "NAME", "The MLflow experiment. [where the run is, or searchlab]")
def send(folder: str, tracking_uri: str | None, experiment: str | None) -> None:
    """Send MLflow whatever it lacks of the search or comparison in FOLDER."""
    from searchlab.cli.places import opened
    from searchlab.exceptions import InputError
    from searchlab.runs.claim import SETTINGS, locked
    from searchlab.support.files import links_out_of
    from searchlab.tracking import tracker
    from searchlab.tracking.store import Store

    links = links_out_of(Path(folder))
    # Records are read as well as uploaded, so one of those cannot be left out.
    if read := [p for p in links if p.suffix in (".json", ".jsonl") or (p / SETTINGS).exists()]:
        raise InputError(
            f"{read[0]} is a link out of {folder}. Replace it with a copy, or delete it."
        )
    for link in links:
        click.echo(f"Note: {link} is a link out of {folder}, and was not sent.", err=True)
    results, store = opened(folder), Store(tracking_uri)
    runs = getattr(results, "runs", None)
    runs = [*getattr(results, "searches", ()), results] if runs is None else runs
    with locked(results.folder):
        tracker.send(runs, store, experiment)
    click.echo(f"{store} is up to date with {folder}.")
