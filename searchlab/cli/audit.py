"""searchlab audit"""

from typing import Any

import click

from searchlab.cli import options
from searchlab.cli.command import Command
from searchlab.keywords import AuditOptions, ProblemOptions


@click.command(cls=Command)
@options.options_of(ProblemOptions)
@options.options_of(AuditOptions, only=["candidates", "capacity", "total", "origin_every"])
def audit(**arguments: Any) -> None:
    """Check a family for look-ahead, endless memory and unfair folds. Exits 1 if it finds any."""
    import searchlab

    result = searchlab.audit(**options.given(arguments))
    click.echo(str(result))
    click.get_current_context().exit(0 if result.clean else 1)
