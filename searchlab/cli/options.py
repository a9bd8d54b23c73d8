"""Options that several commands share. Each is None unless given, so defaults live in one place."""

from collections.abc import Callable, Mapping
from typing import Any

import click

Decorator = Callable[[Any], Any]


def _group(*decorators: Decorator) -> Decorator:
    def apply(command: Any) -> Any:
        for decorator in reversed(decorators):
            command = decorator(command)
        return command

    return apply


def option(name: str, metavar: str, text: str, **more: Any) -> Decorator:
    return click.option(name, metavar=metavar, help=text, **more)


def flag(name: str, text: str) -> Decorator:
    return click.option(name, is_flag=True, default=None, help=text)


def given(arguments: Mapping[str, Any]) -> dict[str, Any]:
    """The arguments as keywords of the Python functions."""
    options = {name: value for name, value in arguments.items() if value not in (None, ())}
    if "param" in options:
        pairs = [text.partition("=") for text in options.pop("param")]
        if not all(value for _, _, value in pairs):
            raise click.UsageError("Write --param as NAME=VALUE, NAME=A,B or NAME=LOW:HIGH.")
        options["params"] = {name.strip().replace("-", "_"): value for name, _, value in pairs}
    return options


reading = _group(
    click.argument("data", nargs=-1),
    option("--target", "COLUMN", "The column to forecast, by name or number."),
    option("--time", "COLUMNS", "The column or columns that hold the time.", multiple=True),
    option("--where", "COLUMN=VALUE", "Keep these rows only, such as one station.", multiple=True),
    option("--resample", "STEP", "Average to a coarser step, such as 1h."),
    option("--start", "DATE", "The first day to use."),
    option("--end", "DATE", "The last day to use."),
    option("--step", "STEP", "The time between rows, for a file without times."),
    option("--timezone", "ZONE", "The zone of local times, such as America/Recife."),
    option("--date-order", "ORDER", "day-first, month-first or year-first."),
    option("--time-format", "FORMAT", "A strftime pattern for unusual times."),
    flag("--twelve-hour", "Times lack AM and PM, and each day's rows are in order."),
    option("--missing", "CODE", "A further code for a missing value.", multiple=True),
    option("--sheet", "NAME", "The workbook's sheet."),
    option("--encoding", "NAME", "The text's encoding."),
    option("--separator", "CHAR", "The field separator: a character, tab or space."),
    option("--decimal", "MARK", "The decimal mark: . or ,"),
    option("--header", "LINE", "The header's line, from 1; 0 for none.", type=click.IntRange(0)),
)

problem = _group(
    option("--config", "FILE", "A TOML file of options; those given here win."),
    option("--model", "NAME", "A family from `searchlab models`, or FILE.py:NAME. [auto]"),
    option("--horizon", "STEPS", "Steps ahead: 24, 1-24 or 1,6,12,24. [1-24]"),
    option("--param", "NAME=VALUES", "Fix (3), list (3,5) or range (3:9) one.", multiple=True),
    option("--preset", "NAME", "A named setting of the family, such as paper."),
    option("--covariates", "A,B", "Measured columns, known up to the origin.", multiple=True),
    option("--known-ahead", "C,D", "Weather forecasts, known at the target time.", multiple=True),
    option("--fill", "HOW", "Fill gaps in inputs by last or similar-days. [last]"),
    option("--folds", "N", "Cross-validation folds. [10]"),
    option("--test-size", "SHARE", "The share held out at the end. [0.25]"),
    option("--seed", "N", "The result depends on this alone. [0]"),
    option("--protocol", "NAME", "causal, or published, which SEES THE FUTURE. [causal]"),
)

store = _group(
    option("--tracking-uri", "URI", "The MLflow store. [sqlite:///mlflow.db]"),
)

searching = _group(
    reading,
    problem,
    option("--searcher", "NAME", "ga, ga-focused, optuna, grid or random. [the family's]"),
    option("--population", "N", "Candidates in a generation. [the family's; 120 for esn]"),
    option("--generations", "N", "The most generations. [the family's; 10 for esn]"),
    option("--patience", "N", "Stop a GA after N generations without gain; 0 never does. [5]"),
    option("--budget", "N", "The most candidates to fit."),
    option("--time-limit", "TIME", "Start nothing new after this, such as 90s or 10min."),
    option("--target-fitness", "X", "Stop on reaching this fitness, in the data's unit."),
    option("--sampler", "NAME", "Optuna's sampler: tpe, nsga2, qmc or random. [tpe]"),
    option("--grid-points", "N", "Grid values for a range that has no default ones. [3]"),
    option("--fold-scheme", "NAME", "blocked or expanding. [blocked]"),
    option("--fitness", "NAME", "thesis, mae or rmse. [thesis; mae for auto]"),
    option("--quantiles", "A,B,C", "Quantile levels in per cent. [10,50,90]"),
    option("--capacity", "X", "Installed power: caps forecasts and gives NMAE."),
    option("--candidate-timeout", "TIME", "A candidate fails after this. [15min]"),
    option("--workers", "N", "Ray workers. [every core]"),
    option("--address", "RAY", "Join a running cluster: auto or HOST:PORT."),
    store,
    option("--experiment", "NAME", "The MLflow experiment. [searchlab]"),
    flag("--log-candidates", "Give every candidate its own MLflow child run."),
    click.option("--report/--no-report", default=None, help="Write report.html. [yes]"),
    option("--out", "DIR", "The run folder. [a new one under runs/]"),
    flag("--resume", "Continue an interrupted run."),
)

POSITIVE = click.FloatRange(0, min_open=True)
turbine = _group(
    option("--power-curve", "FILE", "Speed in m/s and power, in two columns; or `paper`."),
    option("--hub-height", "M", "The hub's height. [that of the measurement]", type=POSITIVE),
    option("--measured-height", "M", "The anemometer's height. [10]", type=POSITIVE),
    option("--shear", "ALPHA", "The power law's exponent. [1/7]", type=click.FloatRange(0, 1)),
    option("--elevation", "M", "Sets the air's density.", type=click.FloatRange(-500, 6000)),
    option("--density", "KG/M3", "The air's density. [1.225]", type=click.FloatRange(0.5, 1.6)),
)

own_model = option("--model", "FILE.py:NAME", "The family, if it is one of your own.")
