"""searchlab ui"""

import click

from searchlab.cli import options
from searchlab.cli.command import Command
from searchlab.study.options import RunOptions
from searchlab.tracking import UI_HOST, UI_PORT


@click.command(cls=Command)
@options.options_of(RunOptions, only=["tracking_uri"])
@options.option("--experiment", "NAME", "The experiment to open. [that of the latest run]")
@options.option(
    "--port", "N", "The port, on loopback.", default=UI_PORT, type=click.IntRange(1, 65535)
)
def ui(tracking_uri: str | None, experiment: str | None, port: int) -> None:
    """Open MLflow's UI at the table of searches, best first."""
    from searchlab.tracking.store import Store
    from searchlab.tracking.ui import check_can_serve, first_page, serve

    store = Store(tracking_uri)
    if store.is_server:
        click.echo(f"That store is a server already. Open {store}")
        return
    check_can_serve(store, port)
    page = first_page(store, f"http://{UI_HOST}:{port}", experiment)
    click.echo(f"Open {page} and stop with Ctrl-C.")
    raise click.exceptions.Exit(serve(store, port, page))
