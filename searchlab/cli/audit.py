"""searchlab audit"""

from typing import Any

import click

from searchlab.cli import options
from searchlab.cli.command import Command


@click.command(cls=Command)
@options.reading
@options.problem
@options.option("--candidates", "N", "How many draws from the family's space to audit. [8]")
def audit(**arguments: Any) -> None:
    """Check that a model cannot see the future. Exits 0 if clean and 1 for a leak."""
    import searchlab

    result = searchlab.audit(**options.given(arguments))
    click.echo(str(result))
    click.get_current_context().exit(0 if result.clean else 1)
