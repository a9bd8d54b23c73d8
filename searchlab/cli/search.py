"""searchlab search"""

from typing import Any

import click

from searchlab.cli import options, wind_options
from searchlab.cli.command import Command


@click.command(cls=Command)
@wind_options.searching
def search(**arguments: Any) -> None:
    """Find the best model for DATA, or for the bundled sample, and test it."""
    run_search(options.given(arguments))


def run_search(given: dict[str, Any]) -> None:
    import searchlab
    from searchlab.cli.results import print_run
    from searchlab.cli.terminal import progress_bar

    with progress_bar() as progress:
        run = searchlab.search(progress=progress, **given)
    print_run(run, given)
