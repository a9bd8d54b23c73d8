"""searchlab backtest"""

from typing import Any

import click

from searchlab.cli import options
from searchlab.cli.command import Command
from searchlab.wind.api.options import BacktestOptions
from searchlab.wind.search.settings import SEARCH_OPTIONS


@click.command(cls=Command)
@options.with_data(BacktestOptions, *SEARCH_OPTIONS)
def backtest(**arguments: Any) -> None:
    """Search on DATA up to --first-origin, then forecast from every origin, with refits."""
    import searchlab
    from searchlab.cli.results import print_run
    from searchlab.cli.terminal import progress_bar

    given = options.given(arguments)
    with progress_bar() as progress:
        run = searchlab.backtest(progress=progress, **given)
    print_run(run, given)
