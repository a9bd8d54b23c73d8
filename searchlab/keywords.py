"""Every option of the commands and of the Python functions, with its type and its explanation.

`--help`, `help()` and type checkers all read these classes. An option left out, or None, takes
the default that its explanation gives in brackets.
"""

import inspect
import os
import textwrap
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Annotated, Any, Literal, TypeAlias, TypedDict, TypeVar, get_args

Function = TypeVar("Function", bound=Callable[..., Any])

Text: TypeAlias = str | None
Names: TypeAlias = str | Sequence[str] | None
Count: TypeAlias = int | str | None
Number: TypeAlias = float | str | None
Flag: TypeAlias = bool | None
File: TypeAlias = str | os.PathLike[str] | None


@dataclass(frozen=True)
class Help:
    value: str
    """What stands for the value in `--help`; empty for a switch."""
    text: str
    form: Literal["once", "repeated", "on or off"] = "once"


class ReadingOptions(TypedDict, total=False):
    target: Annotated[Count, Help("COLUMN", "The column to forecast, by name or number.")]
    time: Annotated[Names, Help("COLUMNS", "The column or columns that hold the time.", "repeated")]
    where: Annotated[
        Names | Mapping[str, Any],
        Help("COLUMN=VALUE", "Keep these rows only, such as one station's.", "repeated"),
    ]
    resample: Annotated[Text, Help("STEP", "Average to a coarser step, such as 1h.")]
    start: Annotated[Text, Help("DATE", "The first day to use.")]
    end: Annotated[Text, Help("DATE", "The last day to use.")]
    step: Annotated[Text, Help("STEP", "The time between rows, for a file without times.")]
    timezone: Annotated[Text, Help("ZONE", "The zone of local times, such as America/Recife.")]
    date_order: Annotated[Text, Help("ORDER", "day-first, month-first or year-first.")]
    time_format: Annotated[Text, Help("FORMAT", "A strftime pattern for unusual times.")]
    twelve_hour: Annotated[
        Flag, Help("", "Times lack AM and PM, and each day's rows are in order.")
    ]
    missing: Annotated[
        Number | Sequence[Number], Help("CODE", "A further code for a missing value.", "repeated")
    ]
    sheet: Annotated[
        Count, Help("NAME", "The workbook's sheet, or the key of a JSON file's table.")
    ]
    encoding: Annotated[Text, Help("NAME", "The text's encoding.")]
    separator: Annotated[Text, Help("CHAR", "The field separator: a character, tab or space.")]
    decimal: Annotated[Text, Help("MARK", "The decimal mark: . or ,")]
    header: Annotated[int | None, Help("LINE", "The header's line, from 1; 0 for none.")]


class FleetOptions(ReadingOptions, total=False):
    site: Annotated[Text, Help("COLUMN", "The column that names each row's site, in a long table.")]
    site_columns: Annotated[
        Names, Help("A,B|all", "The columns that are sites, in a wide table.", "repeated")
    ]
    weather: Annotated[
        Any, Help("FILE", "Weather runs: a file or table for each provider.", "repeated")
    ]
    issued: Annotated[Text, Help("COLUMN", "The weather's column of issue times.")]
    lead: Annotated[Text, Help("COLUMN", "The weather's column of hours since the issue time.")]
    valid: Annotated[Text, Help("COLUMN", "Or its column of the times that are forecast.")]
    weather_delay: Annotated[Text, Help("TIME", "How long a run takes to arrive. [0h]")]
    weather_timezone: Annotated[
        Text, Help("ZONE", "The zone of weather times that have no offset. [the data's]")
    ]


class ForecastOptions(FleetOptions, total=False):
    origin: Annotated[Any, Help("TIME", "Use only what was known at this time. [the data's end]")]
    strict: Annotated[Flag, Help("", "Refuse data that would draw a warning.")]


class ProblemOptions(FleetOptions, total=False):
    config: Annotated[File, Help("FILE", "A TOML file of options; those given here win.")]
    model: Annotated[Any, Help("NAME", "A family from `searchlab models`, or FILE.py:NAME. [auto]")]
    horizon: Annotated[
        Count | Sequence[int], Help("STEPS", "Steps ahead: 24, 1-24 or 1,6,12,24. [1-24]")
    ]
    params: Annotated[
        Mapping[str, Any] | None,
        Help("NAME=VALUES", "Fix (3), list (3,5) or range (3:9) a parameter.", "repeated"),
    ]
    preset: Annotated[Text, Help("NAME", "A named setting of the family, such as paper.")]
    covariates: Annotated[
        Names, Help("A,B", "Measured columns, known up to the origin.", "repeated")
    ]
    known_ahead: Annotated[
        Names,
        Help(
            "C,D", "Forecast columns, of the data or the weather. [all the weather's]", "repeated"
        ),
    ]
    weather_only: Annotated[Flag, Help("", "Forecast without live measurements of the target.")]
    fill: Annotated[Text, Help("HOW", "Fill gaps in inputs by last or similar-days. [last]")]
    folds: Annotated[Count, Help("N", "Cross-validation folds. [10; 3 for auto with weather]")]
    test_size: Annotated[Number, Help("SHARE", "The share held out at the end. [0.25]")]
    seed: Annotated[Count, Help("N", "With the data and options, it decides the result. [0]")]
    protocol: Annotated[Text, Help("NAME", "causal, or published, which SEES THE FUTURE. [causal]")]


class SearchOptions(ProblemOptions, total=False):
    searcher: Annotated[
        Text, Help("NAME", "ga, ga-guided, ga-focused, optuna, grid or random. [the family's]")
    ]
    population: Annotated[Count, Help("N", "Candidates in a generation. [the family's]")]
    generations: Annotated[Count, Help("N", "The most generations. [the family's]")]
    patience: Annotated[
        Count, Help("N", "Stop a GA after N generations without gain; 0 never does. [5 for ga]")
    ]
    budget: Annotated[Count, Help("N", "The most candidates to fit.")]
    time_limit: Annotated[Number, Help("TIME", "Start nothing new after this, such as 10min.")]
    target_fitness: Annotated[Number, Help("X", "Stop at this fitness, in the data's unit.")]
    sampler: Annotated[Text, Help("NAME", "Optuna's: tpe, cmaes, nsga2, qmc or random. [tpe]")]
    grid_points: Annotated[Count, Help("N", "Grid values for a range without default ones. [3]")]
    every_horizon: Annotated[
        Flag, Help("", "At steps under an hour, fit auto at every horizon and interpolate none.")
    ]
    racing: Annotated[
        Flag,
        Help(
            "",
            "Drop candidates that fall behind in their first folds. [with ga-guided]",
            "on or off",
        ),
    ]
    warm_start: Annotated[Any, Help("RUN", "Begin with the best candidates of an earlier search.")]
    fold_scheme: Annotated[Text, Help("NAME", "blocked or expanding. [blocked]")]
    fitness: Annotated[Text, Help("NAME", "thesis, mae, rmse or pinball. [thesis; mae for auto]")]
    quantiles: Annotated[
        str | Sequence[float] | None, Help("LEVELS", "In per cent: 5,50,95 or 1-99. [10,50,90]")
    ]
    capacity: Annotated[
        Any, Help("X", "Installed power, which caps forecasts: a number, a column or a table.")
    ]
    total: Annotated[Flag, Help("", "Also forecast the sum of a fleet's sites.")]
    origin_every: Annotated[Text, Help("STEP", "The time between origins, such as 24h. [a step]")]
    candidate_timeout: Annotated[Number, Help("TIME", "A candidate fails after this. [15min]")]
    workers: Annotated[Count, Help("N", "Ray workers; 0 runs here, without Ray. [every core]")]
    address: Annotated[Text, Help("RAY", "Join a running cluster: auto or HOST:PORT.")]
    tracking_uri: Annotated[File, Help("URI", "The MLflow store, or none. [sqlite:///mlflow.db]")]
    experiment: Annotated[Text, Help("NAME", "The MLflow experiment. [searchlab]")]
    log_candidates: Annotated[Flag, Help("", "Give every candidate its own MLflow child run.")]
    report: Annotated[Flag, Help("", "Write report.html. [yes]", "on or off")]
    out: Annotated[File, Help("DIR", "The folder of the results. [a new one under runs/]")]
    resume: Annotated[Flag, Help("", "Continue an interrupted run.")]


class CompareOptions(SearchOptions, total=False):
    models: Annotated[Any, Help("A,B", "The families to compare. [the one given as the model]")]
    searchers: Annotated[Names, Help("X,Y", "The searchers, at equal budgets. [each family's]")]
    repeats: Annotated[Count, Help("N", "Seeds for each combination, counting from the seed. [5]")]
    join: Annotated[Flag, Help("", "Read the files as one series or fleet, instead of one each.")]


class BacktestOptions(SearchOptions, total=False):
    first_origin: Annotated[Any, Help("TIME", "The first forecast's time. It must be given.")]
    refit_every: Annotated[Text, Help("TIME", "Between refits: such as 7d, 3mo or never. [1mo]")]
    search_every: Annotated[Text, Help("TIME", "Between new searches. [never]")]
    strict: Annotated[Flag, Help("", "Refuse data that would draw a warning.")]
    ramp_size: Annotated[Number, Help("X", "The ramps to score: a change or a share. [30%]")]
    ramp_within: Annotated[Text, Help("TIME", "The time within which they happen. [4h]")]
    window_hours: Annotated[
        Number, Help("N", "The length of the maintenance windows to score. [6]")
    ]


class AuditOptions(SearchOptions, total=False):
    candidates: Annotated[Count, Help("N", "How many draws from the space to audit. [8]")]


def options_in(group: Any) -> dict[str, tuple[Any, Help]]:
    """The type and the explanation of each option in one of the classes above."""
    return {name: get_args(hint)[:2] for name, hint in group.__annotations__.items()}


def explained(function: Function) -> Function:
    """Spells out a function's `**options: Unpack[...]` in its signature and under its Args."""
    signature = inspect.signature(function)
    *own, rest = signature.parameters.values()
    options = options_in(*get_args(rest.annotation))
    named = [
        rest.replace(name=name, kind=rest.KEYWORD_ONLY, default=None, annotation=kind)
        for name, (kind, _) in options.items()
    ]
    function.__signature__ = signature.replace(parameters=own + named)  # type: ignore[attr-defined]
    lines = [
        textwrap.fill(f"{name}: {text.text}", 92, initial_indent=" " * 4, subsequent_indent=" " * 8)
        for name, (_, text) in options.items()
    ]
    head, mark, example = inspect.cleandoc(function.__doc__ or "").partition("\n\nExample:")
    function.__doc__ = "\n".join([head, *lines]) + mark + example
    return function
