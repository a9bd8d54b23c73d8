"""The `searchlab` command."""

import click

from searchlab.cli.audit import audit
from searchlab.cli.backtest import backtest
from searchlab.cli.compare import compare
from searchlab.cli.forecast import forecast
from searchlab.cli.inspect import inspect
from searchlab.cli.models import models
from searchlab.cli.power import power
from searchlab.cli.ramps import ramps
from searchlab.cli.refit import refit
from searchlab.cli.report import report
from searchlab.cli.search import search
from searchlab.cli.send import send
from searchlab.cli.ui import ui
from searchlab.cli.windows import windows
from searchlab.version import VERSION


@click.group(
    commands=[
        *(search, compare, backtest, inspect, forecast, ramps, windows, refit, audit),
        *(models, power, report, send, ui),
    ],
    context_settings={"help_option_names": ["-h", "--help"]},
)
@click.version_option(VERSION)
def main() -> None:
    """Find the best forecasting model for wind speed or power, at one site or a fleet."""
