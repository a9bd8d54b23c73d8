"""GAF-RCDESIGN (Gouveia 2018): evolve echo state networks for a 24-step forecast."""

from typing import Any

import click

from searchlab.cli import options, wind_options
from searchlab.cli.command import Command
from searchlab.cli.compare import run_comparison
from searchlab.cli.search import run_search

THESIS = {"model": "esn", "horizon": "24"}


@click.command(cls=Command, help=__doc__)
@options.option("--repeats", "N", "Repeat over N seeds and print the thesis's tables.")
@wind_options.searching
def main(**arguments: Any) -> None:
    from searchlab.options.config import with_config

    given = THESIS | with_config(options.given(arguments))
    if "repeats" in given:
        run_comparison(given | {"join": True}, genes=True)
    else:
        run_search(given)


if __name__ == "__main__":
    main()
