"""searchlab ui"""

import click

from searchlab.cli import options
from searchlab.cli.command import Command


@click.command(cls=Command)
@options.store
@options.option(
    "--port", "N", "The port, on loopback.", default=5000, type=click.IntRange(1, 65535)
)
def ui(tracking_uri: str | None, port: int) -> None:
    """Open MLflow's UI on the store that searches write to."""
    from searchlab.tracking.store import Store
    from searchlab.tracking.ui import HOST, become_ui, check_can_serve

    store = Store(tracking_uri)
    if store.is_server:
        click.echo(f"That store is a server already. Open {store}")
        return
    check_can_serve(store, port)
    store.follow_a_move()
    click.echo(f"Open http://{HOST}:{port} and stop with Ctrl-C.")
    become_ui(store, port)
