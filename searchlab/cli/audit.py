"""searchlab audit"""

from typing import Any

import click

from searchlab.cli import options
from searchlab.cli.command import Command
from searchlab.options.config import ConfigFile
from searchlab.study.options import SearcherOptions
from searchlab.wind.api.options import AuditOptions
from searchlab.wind.data.options import InputFiles, ReadOptions
from searchlab.wind.search.settings import ProblemOptions


@click.command(cls=Command)
@options.with_data(AuditOptions, ProblemOptions, InputFiles, ReadOptions, ConfigFile)
@options.options_of(SearcherOptions, only=["seed"])
def audit(**arguments: Any) -> None:
    """Check a family for look-ahead, endless memory and unfair folds. Exits 1 if it finds any."""
    import searchlab

    result = searchlab.audit(**options.given(arguments))
    click.echo(str(result))
    click.get_current_context().exit(0 if result.clean else 1)
