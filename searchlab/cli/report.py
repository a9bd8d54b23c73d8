"""searchlab report"""

from pathlib import Path

import click

from searchlab.cli import options
from searchlab.cli.command import Command


@click.command(cls=Command)
@click.argument("folder")
@options.option("--xlsx", "FILE", "Export the results to this workbook instead.")
def report(folder: str, xlsx: str | None) -> None:
    """Write report.html for the search, backtest or comparison in FOLDER."""
    from searchlab.report.comparison_page import write_comparison_report
    from searchlab.report.search_page import write_search_report
    from searchlab.report.workbook import write_workbook
    from searchlab.runs.folder import Run, opened

    results = opened(folder)
    if xlsx:
        write_workbook(results, Path(xlsx))
    elif isinstance(results, Run):
        write_search_report(results)
    else:
        write_comparison_report(results)
    click.echo(xlsx or results.folder / "report.html")
