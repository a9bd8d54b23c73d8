"""The `searchlab` command."""

from collections import UserDict
from importlib import import_module
from typing import Any

import click

from searchlab.version import VERSION

COMMANDS = (
    *("optimize", "search", "compare", "backtest", "inspect", "forecast", "ramps", "windows"),
    *(
        "weather",
        "score",
        "operate",
        "refit",
        "audit",
        "example",
        "models",
        "power",
        "report",
        "send",
        "ui",
    ),
)


class _Commands(UserDict[str, Any]):
    """Each is imported when it is asked for, so that `optimize` loads no wind code."""

    def __getitem__(self, name: str) -> Any:
        return super().__getitem__(name) or getattr(import_module(f"searchlab.cli.{name}"), name)


@click.group(
    commands=_Commands(dict.fromkeys(COMMANDS)),
    context_settings={"help_option_names": ["-h", "--help"]},
)
@click.version_option(VERSION)
def main() -> None:
    """Tune any function, or find and run the best forecasting model for wind."""
