"""searchlab report"""

from pathlib import Path

import click

from searchlab.cli import options
from searchlab.cli.command import Command


@click.command(cls=Command)
@click.argument("folder")
@options.option("--xlsx", "FILE", "Export the results to this workbook instead.")
def report(folder: str, xlsx: str | None) -> None:
    """Write report.html for the study, search, backtest or comparison in FOLDER."""
    from searchlab.cli.places import opened

    results = opened(folder)
    if xlsx:
        results.write_workbook(Path(xlsx))
    else:
        results.write_report()
    click.echo(xlsx or results.folder / "report.html")
