"""searchlab compare"""

from typing import TYPE_CHECKING, Any

import click

from searchlab.cli import options
from searchlab.cli.command import Command
from searchlab.wind.api.options import CompareOptions
from searchlab.wind.search.settings import SEARCH_OPTIONS

if TYPE_CHECKING:
    from searchlab.wind.folders.runs import Comparison


@click.command(cls=Command)
@options.with_data(CompareOptions, *SEARCH_OPTIONS)
def compare(**arguments: Any) -> None:
    """Compare models and searchers on each file of DATA, over repeated seeds."""
    run_comparison(options.given(arguments))


def run_comparison(given: dict[str, Any], *, genes: bool = False) -> "Comparison":
    import searchlab
    from searchlab.cli.results import print_comparison
    from searchlab.cli.terminal import progress_bar

    with progress_bar() as progress:
        comparison = searchlab.compare(progress=progress, **given)
    print_comparison(comparison, given, genes=genes)
    return comparison
