"""searchlab weather"""

from typing import Any

import click

from searchlab.cli import options
from searchlab.cli.command import Command
from searchlab.wind.downloading.options import DownloadOptions


@click.command(cls=Command)
@click.argument("sites")
@options.options_of(DownloadOptions)
@options.option(
    "--grids", "PATH", "Take the runs from these GRIB or NetCDF files or folders.", multiple=True
)
def weather(**arguments: Any) -> None:
    """Download weather runs from Open-Meteo for SITES, a table of site, latitude and longitude.

    The same command continues a download, and later fetches only the new runs. Free use is
    non-commercial; a customer's key goes in the environment variable OPEN_METEO_API_KEY.
    """
    import searchlab
    from searchlab.cli.terminal import PrintedSteps, say

    path = searchlab.weather(progress=PrintedSteps(), **options.given(arguments))
    credit = "" if arguments["grids"] else " Weather data by Open-Meteo.com, under CC BY 4.0."
    say(f"Written: {path}.{credit}")
