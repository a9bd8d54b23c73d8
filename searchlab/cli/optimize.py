"""searchlab optimize"""

from typing import Any

import click

from searchlab.cli import options
from searchlab.cli.command import Command
from searchlab.optimizing.options import OPTIMIZE_OPTIONS


@click.command(cls=Command)
@click.argument("objective", metavar="FILE.py:OBJECTIVE")
@options.option(
    "--space", "FILE.py:SPACE", "A Space, or a dict of domains or distributions.", required=True
)
@options.option("--data", "FILE.py:NAME", "The objective's second argument, sent to workers once.")
@options.options_of(*OPTIMIZE_OPTIONS)
def optimize(objective: str, space: str, data: str | None, **arguments: Any) -> None:
    """Find the best parameters for a function of your own."""
    from searchlab.cli.places import say_where
    from searchlab.cli.terminal import print_table, progress_bar, say
    from searchlab.optimizing.api import run_study
    from searchlab.support.user_code import loaded

    given = options.given(arguments)
    function, parameters, *rest = loaded(objective, space, *filter(None, [data]))
    with progress_bar() as progress:
        study = run_study(function, parameters, next(iter(rest), None), progress, given)
    sentences, (header, rows) = study.overview()
    if rows:
        say()
        print_table(header, rows)
    say("\n".join(["", *sentences]))
    say_where(study.folder, [study], given)
