"""Options that several of the wind commands share."""

import click

from searchlab.cli.options import option, together, with_data
from searchlab.wind.data.options import InputFiles, ReadOptions, SeriesOptions
from searchlab.wind.forecasting.options import FORECAST_OPTIONS
from searchlab.wind.search.settings import SEARCH_OPTIONS

reading = with_data(SeriesOptions)
fleet = with_data(InputFiles, ReadOptions)
forecasting = with_data(*FORECAST_OPTIONS)
searching = with_data(*SEARCH_OPTIONS)

POSITIVE = click.FloatRange(0, min_open=True)
turbine = together(
    option(
        "--power-curve",
        "FILE",
        "Speed in m/s and power, in two columns; or `paper`.",
        heading="From speed to power",
    ),
    option(
        "--hub-height",
        "M",
        "The hub's height. [that of the measurement]",
        heading="From speed to power",
        type=POSITIVE,
    ),
    option(
        "--measured-height",
        "M",
        "The anemometer's height. [10]",
        heading="From speed to power",
        type=POSITIVE,
    ),
    option(
        "--shear",
        "ALPHA",
        "The power law's exponent. [1/7]",
        heading="From speed to power",
        type=click.FloatRange(0, 1),
    ),
    option(
        "--elevation",
        "M",
        "Sets the air's density.",
        heading="From speed to power",
        type=click.FloatRange(-500, 6000),
    ),
    option(
        "--density",
        "KG/M3",
        "The air's density. [1.225]",
        heading="From speed to power",
        type=click.FloatRange(0.5, 1.6),
    ),
)

own_model = option("--model", "FILE.py:NAME", "The family, if it is one of your own.")
